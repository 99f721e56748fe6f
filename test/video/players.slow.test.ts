import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { nginxBefore } from '../deploy/fronts.js';
import { PROJECT_ROOT, sha256 } from '../support/basics.js';
import { makeSecrets } from '../support/observing/secure.js';
import { lacks } from '../support/programs.js';
import { launchChromium, LOOPBACK_ONLY } from '../support/programs/chromium.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const ffmpeg = async (args) =>
  (await promisify(execFile)('ffmpeg', ['-v', 'error', ...args.split(' ').map((word) => word.replaceAll('\t', ' '))]))
    .stdout;

/** The noise of each title, which sets its bitrate. The first two make one group, and the last two another. */
const TITLES = { a: 20, b: 24, c: 70, d: 90 };
const FORMATS = {
  ts: '-map 0:v -map 0:v -map 1:a -map 1:a -var_stream_map v:0,a:0\tv:1,a:1',
  mp4: '-map 0:v -map 0:v -map 1:a -var_stream_map v:0,agroup:s\tv:1,agroup:s\ta:0,agroup:s -hls_segment_type fmp4',
};

function encode(folder, format, noise) {
  const inputs = `-f lavfi -i testsrc=size=192x144:rate=10,noise=alls=${noise}:allf=t -f lavfi -i anoisesrc=r=22050:seed=${noise}`;
  const codecs = '-c:v libx264 -preset ultrafast -pix_fmt yuv420p -g 10 -crf 30 -s:v:0 96x72 -c:a aac -q:a 1';
  const rates = '-maxrate:v:0 2M -maxrate:v:1 9M -bufsize 9M';
  const hls = '-f hls -hls_time 1 -hls_playlist_type vod -master_pl_name master.m3u8';
  return ffmpeg(`${inputs} -t 4 ${codecs} ${rates} ${FORMATS[format]} ${hls} ${folder}/%v.m3u8`);
}

/** A tap that adds up what the server sends on each connection. */
async function startCountingTap(url) {
  const connections = [];
  const server = createServer((client) => {
    const upstream = connect(Number(new URL(url).port), '127.0.0.1');
    const connection = { bytes: 0, closed: new Promise((resolve) => upstream.once('close', resolve)) };
    connections.push(connection);
    upstream.on('data', (chunk) => ((connection.bytes += chunk.length), client.write(chunk)));
    upstream.on('error', () => {}).on('end', () => client.end());
    client.on('error', () => {}).on('data', (chunk) => upstream.write(chunk));
    client.on('close', () => upstream.end());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `https://127.0.0.1:${server.address().port}`,
    async take() {
      await Promise.all(connections.map(({ closed }) => closed));
      return connections.splice(0).map(({ bytes }) => bytes);
    },
    stop: () => void server.close(),
  };
}

const PLAYER = `<!doctype html><link rel="icon" href="data:,"><video muted></video><script src="hls.js"></script><script>
async function play(title, level) {
  performance.clearResourceTimings();
  const [video, hls, loaded] = [document.querySelector('video'), new Hls({ enableWorker: false }), []];
  hls.on(Hls.Events.MANIFEST_PARSED, () => (hls.currentLevel = hls.startLevel = level));
  hls.on(Hls.Events.FRAG_LOADED, (_, { frag, payload }) => loaded.push([frag.url, crypto.subtle.digest('SHA-256', payload)]));
  await new Promise((resolve, reject) => {
    hls.on(Hls.Events.ERROR, (_, { fatal, details }) => fatal && reject(new Error(details)));
    hls.attachMedia(video);
    hls.loadSource(title);
    video.onended = resolve;
    video.onloadeddata = () => ((video.playbackRate = 8), video.play());
  });
  hls.destroy();
  const sent = performance.getEntriesByType('resource').map(({ name, encodedBodySize }) => [name.split('/').at(-1), encodedBodySize]);
  const digests = loaded.map(async ([url, digest]) => [new URL(url).pathname, [...new Uint8Array(await digest)]]);
  return { sent: sent.sort(), digests: await Promise.all(digests) };
}
</script>`;

describe.skipIf(lacks('ffmpeg', 'nginx', 'chromium'))('--video-crowd 2', () => {
  let tls, site;
  const serve = (...flags) => untilTestEnds(startServe(['--origin', site, '--no-learn', ...flags]));
  /** For each title, the first title that looked the same. */
  const lookalikes = (looks) => looks.map((look) => Object.keys(TITLES)[looks.map(String).indexOf(String(look))]);

  beforeAll(async () => {
    tls = makeSecrets();
    site = dirname(tls.write('site/index.html', PLAYER));
    tls.write('site/hls.js', readFileSync(join(PROJECT_ROOT, 'node_modules/hls.js/dist/hls.min.js')));
    for (const format of Object.keys(FORMATS)) {
      const encodeTitle = ([name, noise]) =>
        encode(dirname(tls.write(`site/${format}/${name}/.keep`, '')), format, noise);
      await Promise.all(Object.entries(TITLES).map(encodeTitle));
    }
  });
  afterAll(() => tls.remove());

  async function playedByFfmpeg(proxy, format, rendition) {
    const tap = await untilTestEnds(startCountingTap(proxy.url));
    const output = `-map 0:p:${rendition} -c copy -f framemd5 -`;
    const totals = [];
    for (const name of Object.keys(TITLES)) {
      const path = `${format}/${name}/master.m3u8`;
      const frames = await ffmpeg(`-http_persistent 0 -http_multiple 0 -i ${tap.url}/${path} ${output}`);
      expect(frames).toBe(await ffmpeg(`-i ${site}/${path} ${output}`));
      expect(frames.split('\n').length).toBeGreaterThan(40);
      totals.push(await tap.take());
    }
    return totals;
  }

  it('gives ffmpeg exact bytes at the edge, and the titles of a group one sequence of totals', async () => {
    const proxy = await serve('--video-crowd', '2', ...tls.flags);
    for (const format of Object.keys(FORMATS)) {
      for (const rendition of [0, 1]) {
        expect(lookalikes(await playedByFfmpeg(proxy, format, rendition))).toEqual(['a', 'a', 'c', 'c']);
      }
    }
    expect((await proxy.status()).scenarios.video).toMatchObject({ guessProbability: expect.closeTo(0.5, 2) });
  });

  it('is needed: the ladder alone leaves each title its own sequence', async () => {
    expect(lookalikes(await playedByFfmpeg(await serve(...tls.flags), 'ts', 1))).toEqual(['a', 'b', 'c', 'd']);
  });

  it('does the same for hls.js in Chromium, behind the shipped nginx config', async () => {
    const nginx = await untilTestEnds(nginxBefore(await serve('--video-crowd', '2', '--position', 'cdn'), tls));
    const browser = await launchChromium(tls.cert, LOOPBACK_ONLY);
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(nginx.url);
    for (const [level, format] of Object.keys(FORMATS).entries()) {
      const looks = [];
      for (const name of Object.keys(TITLES)) {
        const { sent, digests } = await page.evaluate(`play('${format}/${name}/master.m3u8', ${level})`);
        expect(digests.length).toBeGreaterThanOrEqual(4);
        for (const [path, digest] of digests) {
          expect(Buffer.from(digest).toString('hex'), path).toBe(sha256(readFileSync(site + path)));
        }
        looks.push(sent);
      }
      expect(lookalikes(looks)).toEqual(['a', 'a', 'c', 'c']);
    }
  });
});
