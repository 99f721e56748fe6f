import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { makeFolder, noise, sha256 } from '../../support/basics.js';
import { launchChromium } from '../../support/programs/chromium.js';
import { makeCertificate } from '../../support/certificate.js';
import { lacks } from '../../support/programs.js';
import { startServe } from '../../support/serve.js';
import { prose } from '../../support/site.js';

const run = async (program, args, options) =>
  (await promisify(execFile)(program, args, { encoding: 'buffer', maxBuffer: 2 ** 26, ...options })).stdout;
const integrity = (bytes) => `sha512-${createHash('sha512').update(bytes).digest('base64')}`;
const ffmpeg = (source, ...args) => run('ffmpeg', ['-v', 'error', '-f', 'lavfi', '-i', source, ...args]);

const SCRIPT = `document.title = 'ran'; // ${prose(40_000)}`;
const FILES = {
  empty: Buffer.alloc(0),
  'one.bin': noise(1),
  'small.bin': noise(700),
  'page.txt': prose(200_000),
  'large.bin': noise(3_000_000),
};

describe.skipIf(lacks('curl', 'wget', 'python3', 'openssl', 'ffmpeg', 'chromium'))('unmodified clients', () => {
  let site, scratch, tls, tarball;
  const proxies = {};

  beforeAll(async () => {
    site = makeFolder({
      ...FILES,
      'app.js': SCRIPT,
      'index.html': `<script src="app.js" integrity="${integrity(SCRIPT)}"></script>`,
    });
    scratch = makeFolder({
      'package/package.json': '{"name":"veiled","version":"1.0.0"}',
      'package/blob': noise(200_000),
    });
    tls = makeCertificate(scratch.path);
    await run('tar', ['czf', join(site.path, 'veiled.tgz'), '-C', scratch.path, 'package']);
    tarball = readFileSync(join(site.path, 'veiled.tgz'));
    await ffmpeg('testsrc=size=320x200', '-frames:v', '1', join(site.path, 'image.png'));
    const video = ['-t', '120', '-c:v', 'libvpx', '-deadline', 'realtime', '-cpu-used', '8', '-g', '5', '-b:v', '3M'];
    await ffmpeg('nullsrc=size=160x120:rate=5,noise=alls=100:allf=t', ...video, join(site.path, 'video.webm'));

    // A slightly larger neighbour for each file makes it take real padding.
    const common = ['--origin', site.path, '--no-learn', '--slack', '1500'];
    for (const name of ['small.bin', 'page.txt', 'large.bin', 'veiled.tgz', 'image.png', 'video.webm']) {
      site.write(`cover/${name}.bin`, noise(Math.floor(readFileSync(join(site.path, name)).length * 1.08)));
    }
    proxies['HTTP/1.1'] = await startServe(common);
    proxies['HTTP/2'] = await startServe([...common, '--http2', '--tls-cert', tls.certFile, '--tls-key', tls.keyFile]);
  });

  afterAll(async () => {
    const statuses = await Promise.all(Object.values(proxies).map((proxy) => proxy.status()));
    await Promise.all(Object.values(proxies).map((proxy) => proxy.stop()));
    site.remove();
    scratch.remove();
    for (const { traffic } of statuses) {
      expect(traffic.paddingBytes / traffic.trueBytes).toBeGreaterThan(0.05);
      expect(traffic).toMatchObject({ failures: 0, unpadded: { 'no-carrier': 0 } });
    }
  });

  describe.each(['HTTP/1.1', 'HTTP/2'])('offered %s', (protocol) => {
    const url = (name) => `${proxies[protocol].url}/${name}`;
    const curl = (...args) => run('curl', ['-sSf', '--noproxy', '*', '--cacert', tls.certFile, ...args]);
    const trusting = () => ({
      env: { ...process.env, SSL_CERT_FILE: tls.certFile, NODE_EXTRA_CA_CERTS: tls.certFile },
    });
    const URLLIB = 'import sys, urllib.request; sys.stdout.buffer.write(urllib.request.urlopen(sys.argv[1]).read())';
    const FETCH =
      'fetch(process.argv[1]).then((r) => r.arrayBuffer()).then((b) => process.stdout.write(Buffer.from(b)))';

    it.each([
      ['curl', (url) => curl(url)],
      ['curl --compressed', (url) => curl('--compressed', url)],
      ['wget', (url) => run('wget', ['-qO-', '--no-proxy', '--ca-certificate', tls.certFile, url])],
      ['urllib', (url) => run('python3', ['-c', URLLIB, url], trusting())],
      ["Node's fetch", (url) => run(process.execPath, ['-e', FETCH, url], trusting())],
    ])('%s gets the exact bytes', async (_, fetchWith) => {
      for (const [name, bytes] of Object.entries({ ...FILES, 'veiled.tgz': tarball })) {
        expect([name, sha256(await fetchWith(url(name)))]).toEqual([name, sha256(bytes)]);
      }
    });

    it.each([1_234_567, 2_048_000, 2_999_990])('curl resumes a download at byte %i', async (offset) => {
      const file = scratch.write('resumed', FILES['large.bin'].subarray(0, offset));
      expect(String(await curl('-C', '-', '-o', file, '-w', '%{http_code}', url('large.bin')))).toBe('206');
      expect(sha256(readFileSync(file))).toBe(sha256(FILES['large.bin']));
    });

    it('npm installs a tarball that a lockfile pins', async () => {
      const dependencies = { veiled: url('veiled.tgz') };
      const locked = { version: '1.0.0', resolved: url('veiled.tgz'), integrity: integrity(tarball) };
      const project = makeFolder({
        'package.json': JSON.stringify({ dependencies }),
        'package-lock.json': JSON.stringify({
          lockfileVersion: 3,
          packages: { '': { dependencies }, 'node_modules/veiled': locked },
        }),
      });
      onTestFinished(project.remove);
      const offline = [
        '--no-audit',
        '--no-update-notifier',
        '--registry',
        url(''),
        '--cache',
        join(project.path, 'cache'),
      ];
      await run('npm', ['install', ...offline, '--cafile', tls.certFile], { cwd: project.path });
      expect(readFileSync(join(project.path, 'node_modules/veiled/blob')).equals(noise(200_000))).toBe(true);
    });

    it('Chromium runs a script with an integrity hash, shows an image, seeks a video and saves downloads', async () => {
      const browser = await launchChromium(tls.cert);
      onTestFinished(() => browser.close());
      const page = await browser.newPage();
      const ranges = [];
      page.on('response', (response) => response.status() === 206 && ranges.push(response.headers()['content-range']));
      await page.goto(url(''));
      expect(await page.title()).toBe('ran');

      const seen = await page.evaluate(`(async () => {
        const image = Object.assign(new Image(), { src: 'image.png' });
        await image.decode();
        const digest = await crypto.subtle.digest('SHA-256', await (await fetch('image.png')).arrayBuffer());
        const video = Object.assign(document.createElement('video'), { src: 'video.webm', muted: true, preload: 'metadata' });
        const until = (event) => new Promise((resolve, reject) => { video.addEventListener(event, resolve); video.onerror = () => reject(video.error.message); });
        await until('loadedmetadata');
        video.currentTime = 90;
        await until('seeked');
        await video.play();
        while (video.currentTime < 90.5) await until('timeupdate');
        const { nextHopProtocol } = performance.getEntriesByType('navigation')[0];
        return { width: image.naturalWidth, digest: [...new Uint8Array(digest)], time: video.currentTime, nextHopProtocol };
      })()`);
      expect(seen).toMatchObject({ width: 320, nextHopProtocol: protocol === 'HTTP/2' ? 'h2' : 'http/1.1' });
      expect(Buffer.from(seen.digest).toString('hex')).toBe(sha256(readFileSync(join(site.path, 'image.png'))));
      expect(seen.time).toBeGreaterThanOrEqual(90.5);
      expect(ranges.filter((range) => !range.startsWith('bytes 0-'))).not.toEqual([]);

      for (const [name, bytes] of [
        ['large.bin', FILES['large.bin']],
        ['veiled.tgz', tarball],
      ]) {
        const click = `Object.assign(document.createElement('a'), { href: '${name}', download: '' }).click()`;
        const [download] = await Promise.all([page.waitForEvent('download'), page.evaluate(click)]);
        expect(sha256(readFileSync(await download.path()))).toBe(sha256(bytes));
      }
    });
  });
});
