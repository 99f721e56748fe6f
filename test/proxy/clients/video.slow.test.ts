import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually } from '../../support/basics.js';
import { BROWSERS } from '../../support/programs/browsers.js';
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
