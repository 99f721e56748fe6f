import { execFile, spawn } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { eventually, makeFolder } from '../../support/basics.js';
import { launchChromium, LOOPBACK_ONLY } from '../../support/programs/chromium.js';
import { startNginx } from '../../support/programs/nginx.js';
import { startOrigin } from '../../support/origin.js';
import { lacks } from '../../support/programs.js';
import { makeSecrets } from '../../support/observing/secure.js';
import { startServe } from '../../support/serve.js';
import { untilTestEnds } from '../../support/until.js';

const run = promisify(execFile);

const PLAYER = `<!doctype html><video src="video.webm" muted preload="metadata"></video><script type="module">
  const video = document.querySelector('video');
  const until = (event) => new Promise((resolve) => video.addEventListener(event, resolve));
  const report = (seen) => fetch('/report', { method: 'POST', body: JSON.stringify(seen) });
  video.onerror = () => report(video.error.message);
  if (video.readyState === 0) await until('loadedmetadata');
  video.currentTime = 90;
  await until('seeked');
  await video.play();
  while (video.currentTime < 90.5) await until('timeupdate');
  report({ played: video.played.start(0), protocol: performance.getEntriesByType('navigation')[0].nextHopProtocol });
</script>`;

/** Every name resolves to loopback, so that Firefox's own services reach nobody. */
const FIREFOX_SETTINGS = {
  'network.dns.forceResolve': '127.0.0.1',
  'network.proxy.type': 0,
  'network.trr.mode': 5,
  'media.autoplay.default': 0,
};

const BROWSERS = {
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

describe.skipIf(lacks('ffmpeg', 'nginx'))('a video on HTTP/2', () => {
  let tls;

  beforeAll(async () => {
    tls = makeSecrets();
    tls.write('site/index.html', PLAYER);
    const source = ['-v', 'error', '-f', 'lavfi', '-i', 'nullsrc=size=160x120:rate=5,noise=alls=100:allf=t'];
    const codec = ['-t', '120', '-c:v', 'libvpx', '-deadline', 'realtime', '-cpu-used', '8', '-g', '5', '-b:v', '3M'];
    await run('ffmpeg', [...source, ...codec, join(tls.path, 'site/video.webm')]);
  });
  afterAll(() => tls.remove());

  it.skipIf(lacks(...Object.keys(BROWSERS))).each(Object.keys(BROWSERS))(
    'plays and seeks in %s',
    { timeout: 120_000 },
    async (name) => {
      let seen;
      const reports = await untilTestEnds(
        startOrigin(async (request, response) => {
          seen = JSON.parse(Buffer.concat(await request.toArray()));
          response.end();
        }),
      );
      // At this rate the seek needs a range of its own.
      const nginx = await untilTestEnds(
        startNginx(
          (port) => `types { text/html html; video/webm webm; } limit_rate 1m;
      server { listen 127.0.0.1:${port}; root ${tls.path}/site; location /report { proxy_pass ${reports.url}; } }`,
        ),
      );
      const proxy = await untilTestEnds(
        startServe(['--origin', `http://127.0.0.1:${nginx.port}`, '--http2', ...tls.flags]),
      );
      await BROWSERS[name](`${proxy.url}/`, tls);
      await eventually(() => seen, 'the player', 100_000);
      expect(seen.protocol).toBe('h2');
      expect(seen.played).toBeGreaterThan(89);
      const { responses, unpadded, refused } = (await proxy.status()).traffic;
      expect(responses.tls).toBeGreaterThanOrEqual(2);
      expect([responses.chunks, refused, Object.values(unpadded).filter(Boolean)]).toEqual([0, 0, []]);
    },
  );
});
