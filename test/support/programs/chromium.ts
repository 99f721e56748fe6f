import { hash, X509Certificate } from 'node:crypto';
import { chromium } from 'playwright-core';
import { findProgram } from '../programs.js';

/** The installed Chromium, headless and with no traffic of its own. It trusts `cert`, for downloads too. */
export function launchChromium(cert, flags = []) {
  const off = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'];
  const args = off.map((name) => `--disable-${name}`);
  if (cert) {
    const key = new X509Certificate(cert).publicKey.export({ type: 'spki', format: 'der' });
    args.push(`--ignore-certificate-errors-spki-list=${hash('sha256', key, 'base64')}`);
  }
  return chromium.launch({ executablePath: findProgram('chromium'), args: [...args, ...flags] });
}

/** For real sites, whose pages may name other hosts. */
export const LOOPBACK_ONLY = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
