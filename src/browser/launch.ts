import { hash } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:tls';
import type { Browser } from 'playwright-core';
import { printable } from '../catalog/bad-input.js';
import { messageOf, SizeveilError } from '../errors.js';
import { findBrowser } from './find.js';
import { endpointOf, type BrowsedSite } from './site.js';

const HANDSHAKE_TIMEOUT_MS = 30_000;

/** Nothing may leave the browser except through a tap: it resolves no name and sends no UDP. */
const ISOLATION = [
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  '--force-webrtc-ip-handling-policy=disable_non_proxied_udp',
  '--webrtc-ip-handling-policy=disable_non_proxied_udp',
  ...['quic', 'background-networking', 'component-update', 'sync'].map((name) => `--disable-${name}`),
];

/** This list replaces the driver's own, so it repeats those of them that matter here. */
const DISABLED_FEATURES = [
  // The driver's: these would change a request, call a service, or hold up a navigation.
  ...['HttpsUpgrades', 'HttpsFirstBalancedModeAutoEnable', 'MediaRouter', 'OptimizationHints', 'PreconnectToSearch'],
  ...['NetworkTimeServiceQuerying', 'AimEnabled', 'LensOverlay', 'PaintHolding', 'DestroyProfileOnBrowserClose'],
  ...['AvoidUnnecessaryBeforeUnloadCheckSync', 'AvoidCorsURLLoaderRestartOnRedirect'],
  // A toolbar that nobody sees, and a new frame for each document, take about half of the processor time.
  ...['InitialWebUI', 'PreloadTopChromeWebUI', 'WebUIReloadButton', 'WebUIOmniboxPopup', 'WebUIOmniboxAimPopup'],
  ...['WebUIOmniboxFullPopup', 'SpareRendererForSitePerProcess', 'RenderDocument'],
];

/** Checks the certificate here, and has the browser trust its key. A browser that only ignores errors caches nothing. */
async function trustFlags({ url, ca, insecure }: BrowsedSite): Promise<string[]> {
  if (url.protocol !== 'https:') return [];
  const socket = connect({ ...endpointOf(url), ca, rejectUnauthorized: !insecure });
  try {
    await once(socket, 'secureConnect', { signal: AbortSignal.timeout(HANDSHAKE_TIMEOUT_MS) });
    const key = socket.getPeerX509Certificate()!.publicKey.export({ type: 'spki', format: 'der' });
    return [`--ignore-certificate-errors-spki-list=${hash('sha256', key, 'base64')}`];
  } catch (cause) {
    const message = `cannot connect to ${url.origin}: ${printable(messageOf(cause))}`;
    throw new SizeveilError('SIZEVEIL_ORIGIN_FAILED', message, { cause });
  } finally {
    socket.destroy();
  }
}

/** Runs `work` with a headless browser that has a new, empty profile. This is the only place that loads the driver. */
export async function withBrowser<Result>(
  site: BrowsedSite,
  browserPath: string | undefined,
  work: (browser: Browser) => Promise<Result>,
): Promise<Result> {
  const executablePath = findBrowser(browserPath);
  const args = [
    ...ISOLATION,
    '--disable-gpu',
    `--disable-features=${DISABLED_FEATURES.join()}`,
    ...(await trustFlags(site)),
  ];
  const { chromium } = await import('playwright-core');
  // Chromium's sandbox does not start as root.
  const chromiumSandbox = process.getuid?.() !== 0;
  const browser = await chromium.launch({ executablePath, args, chromiumSandbox }).catch((cause: unknown) => {
    const reason = /sandbox/i.test(messageOf(cause).replaceAll('--no-sandbox', ''))
      ? 'this system does not allow its sandbox. Allow user namespaces, or install the package chromium-sandbox'
      : printable(messageOf(cause).split('\n', 1)[0]);
    throw new SizeveilError('SIZEVEIL_BAD_INPUT', `${executablePath} did not start: ${reason}`, { cause });
  });
  try {
    return await work(browser);
  } finally {
    await browser.close();
  }
}
