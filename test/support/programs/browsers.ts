import { spawn } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { makeFolder } from '../basics.js';
import { launchChromium, LOOPBACK_ONLY } from './chromium.js';

/** No name resolves, so that Firefox's own services reach nobody. */
const FIREFOX_SETTINGS = {
  'network.dns.disabled': true,
  'network.proxy.type': 0,
  'network.trr.mode': 5,
  'media.autoplay.default': 0,
};

/** By program. Each opens `url` in a new profile that trusts `tls.cert`, until the test ends. */
export const BROWSERS = {
  async chromium(url, tls) {
    const browser = await launchChromium(tls.cert, LOOPBACK_ONLY);
    onTestFinished(() => browser.close());
    await (await browser.newPage()).goto(url);
  },
  async 'firefox-esr'(url, tls) {
    const settings = Object.entries(FIREFOX_SETTINGS).map(
      (pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});\n`,
    );
    // Firefox takes no authority for a server's own certificate, so it gets an exception for this one.
    const { fingerprint256 } = new X509Certificate(tls.cert);
    const exception = `${new URL(url).host}:\tOID.2.16.840.1.101.3.4.2.1\t${fingerprint256}\t\n`;
    const profile = makeFolder({ 'user.js': settings.join(''), 'cert_override.txt': exception });
    const env = { PATH: process.env.PATH, HOME: profile.path };
    const child = spawn('firefox-esr', ['--headless', '--no-remote', '--profile', profile.path, url], {
      env,
      stdio: 'ignore',
      detached: true,
    });
    const closed = once(child, 'close');
    onTestFinished(() => (process.kill(-child.pid, 'SIGKILL'), closed.then(profile.remove)));
  },
};
