import { execFileSync } from 'node:child_process';
import { brotliCompressSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { makeFolder, noise, sha256 } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { prose } from '../support/site.js';

const BROWSER = { 'accept-encoding': 'gzip, deflate, br, zstd' };
const zstd = (input, ...flags) => execFileSync('zstd', ['-c', ...flags], { input });

describe.skipIf(lacks('zstd'))('an origin that always answers in brotli or zstd, behind a front', () => {
  const contents = { text: prose(30_000), noise: noise(9_000) };
  const bodies = {};
  let folder, origin, proxy;
  beforeAll(async () => {
    for (const [name, content] of Object.entries(contents)) {
      Object.assign(bodies, { [`/br/${name}`]: brotliCompressSync(content), [`/zstd/${name}`]: zstd(content) });
    }
    bodies['/br/broken'] = prose(9_000);
    origin = await startOrigin(({ url, headers }, response) => {
      if (headers['if-none-match'] === '"1"') return response.writeHead(304, { etag: '"1"' }).end();
      const head = { etag: '"1"', 'content-encoding': url.split('/')[1], 'content-length': bodies[url].length };
      response.writeHead(200, head).end(bodies[url]);
    });
    const rows = Object.entries(bodies).map(([key, { length }]) => `${key},${length}\n`);
    folder = makeFolder();
    const catalog = folder.write('catalog.csv', `${rows.join('')}/largest,30000\n`);
    const flags = ['--position', 'cdn', '--no-learn', '--catalog', catalog, '--max-factor', '10'];
    proxy = await startServe(['--origin', origin.url, ...flags]);
  });
  afterAll(async () => {
    await proxy?.stop();
    await origin?.stop();
    folder.remove();
  });

  it('is padded from inside, to one length', async () => {
    const totals = new Set();
    for (const encoding of ['br', 'zstd']) {
      for (const [name, content] of Object.entries(contents)) {
        const url = `${proxy.url}/${encoding}/${name}`;
        const { wire, body, total, headers } = await rawGet(url, { headers: BROWSER });
        expect(sha256(encoding === 'br' ? body : zstd(wire, '-d'))).toBe(sha256(content));
        totals.add(total);
        const head = await rawGet(url, { headers: BROWSER, method: 'HEAD' });
        expect(head.headers).toMatchObject({ etag: headers.etag, 'content-length': String(wire.length) });
        expect((await rawGet(url, { headers: { ...BROWSER, 'if-none-match': headers.etag } })).status).toBe(304);
      }
    }
    expect(totals.size).toBe(1);
    expect((await proxy.status()).traffic.responses).toMatchObject({ 'inside-brotli': 2, 'inside-zstd': 2 });
  });

  it('keeps its bytes where the client may not decode them or they are broken, and the cause is named', async () => {
    const cases = { '/br/text': GZIP, '/zstd/text': {}, '/br/broken': BROWSER };
    for (const [path, headers] of Object.entries(cases)) {
      expect(sha256((await rawGet(proxy.url + path, { headers })).wire)).toBe(sha256(bodies[path]));
    }
    expect((await proxy.status()).traffic.unpadded).toMatchObject({ 'foreign-encoding': 3, 'no-carrier': 0 });
  });
});
