import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:https';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { auditJson, makeSite } from '../audit/run.js';
import { eventually, noise, sha256 } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { caddyBefore, defaultVarnishBefore, nginxBefore, NO_CACHE, varnishBefore } from './fronts.js';

const FILE = noise(50_000);
const REQUESTS = '/usr/lib/python3/dist-packages/requests';
const revalidated = new Set();
let site, origin, proxy;

/** Its 304s repeat nothing but the ETag, as many servers' do. */
async function answer({ url, headers }, response) {
  const language = headers['accept-language'];
  if (url.startsWith('/page')) {
    if (headers['if-none-match'] === `"${language}"`) {
      revalidated.add(url);
      return response.writeHead(304, { etag: `"${language}"` }).end();
    }
    const policy = { vary: 'Accept-Language', 'cache-control': 'max-age=1' };
    return response.writeHead(200, { etag: `"${language}"`, ...policy }).end(`in ${language}`);
  }
  if (url === '/echo') {
    const digest = sha256(Buffer.concat(await response.req.toArray()));
    return response.end(JSON.stringify({ digest, host: headers['x-forwarded-host'] }));
  }
  const [, start, end] = /^bytes=(\d+)-(\d+)$/.exec(headers.range) ?? [];
  const body = start ? FILE.subarray(Number(start), Number(end) + 1) : FILE;
  response.writeHead(start ? 206 : 200, {
    ...{ etag: '"file"', 'accept-ranges': 'bytes', 'cache-control': 'max-age=600', 'content-length': body.length },
    ...(start && { 'content-range': `bytes ${start}-${end}/${FILE.length}` }),
  });
  response.end(body);
}

describe.skipIf(lacks('nginx'))('the shipped configs', () => {
  beforeAll(async () => {
    site = makeSite({ file: FILE, copy: FILE });
    origin = await startOrigin(answer);
    origin.server.on('upgrade', (_, socket) => {
      socket.end('HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n');
    });
    proxy = await startServe(['--origin', origin.url, '--position', 'cdn', '--no-learn']);
  });
  afterAll(async () => {
    await proxy?.stop();
    await origin?.stop();
    site.remove();
  });

  describe.each([
    { program: 'nginx', caches: true },
    { program: 'varnishd', caches: true },
    { program: 'caddy', caches: false },
  ])('through $program', ({ program, caches }) => {
    if (lacks(program)) return it.skip('needs the program');
    let front, varnish;
    beforeAll(async () => {
      if (program === 'varnishd') varnish = await varnishBefore(proxy);
      const start = program === 'caddy' ? caddyBefore : nginxBefore;
      front = await start(varnish ?? proxy, site.certificate, varnish ? [NO_CACHE] : []);
    });
    afterAll(() => Promise.all([front?.stop(), varnish?.stop()]));
    const get = (path, options) => rawGet(front.url + path, { ca: site.certificate.cert, ...options });

    it.skipIf(lacks(REQUESTS))("give Python's requests the whole object for a range, on a miss and a hit", async () => {
      const script = `import hashlib, requests, sys
for _ in range(2):
    response = requests.get(sys.argv[1], headers={'Range': 'bytes=0-999'}, verify=sys.argv[2])
    print(response.status_code, hashlib.sha256(response.content).hexdigest())`;
      const args = ['-c', script, `${front.url}/file`, site.certificate.certFile];
      const { stdout } = await promisify(execFile)('/usr/bin/python3', args, { env: {} });
      expect(stdout).toBe(`200 ${sha256(FILE)}\n`.repeat(2));
    });

    it('give an identity client its range, and no wrapper', async () => {
      expect((await get('/file')).headers['x-padding'].length).toBeGreaterThan(500);
      const { status, wire } = await get('/file', { headers: { range: 'bytes=100-999' } });
      expect([status, sha256(wire)]).toEqual([206, sha256(FILE.subarray(100, 1_000))]);
    });

    it.runIf(caches)("keep a copy's Vary and Cache-Control through a 304 that has neither", async () => {
      const path = `/page-${program}`;
      const read = (language) => get(path, { headers: { ...GZIP, 'accept-language': language } });
      const first = await read('en');
      await eventually(async () => (await read('en')) && revalidated.has(path), 'a revalidation');
      // Varnish revalidates in the background, so its new copy comes a little later.
      for (let turn = 0; turn < 10; turn++) {
        const { headers } = await read('en');
        expect([headers.vary, headers['cache-control']]).toEqual([first.headers.vary, first.headers['cache-control']]);
      }
      expect(String((await read('fr')).body)).toBe('in fr');
    });

    it("take an upload of 2.5 MB, and give the origin the client's host and port", async () => {
      const body = noise(2_500_000);
      const response = await get('/echo', { method: 'POST', body, headers: { 'x-forwarded-host': 'other.test' } });
      expect(JSON.parse(response.body)).toEqual({ digest: sha256(body), host: new URL(front.url).host });
    });

    it('let a WebSocket through', async () => {
      const headers = { connection: 'upgrade', upgrade: 'websocket' };
      const sent = request(`${front.url}/socket`, { ca: site.certificate.cert, headers, agent: false }).end();
      const [response, socket] = await Promise.race([once(sent, 'upgrade'), once(sent, 'response')]);
      socket?.destroy();
      expect(response.statusCode).toBe(101);
    });
  });

  it.skipIf(lacks('varnishd'))(
    "keep a bucket's own Cache-Control through a 304, whatever --cache-control is",
    async () => {
      let confirmed = 0;
      // Like radosgw, this store repeats no Cache-Control in a 304.
      const store = await untilTestEnds(
        startOrigin(({ url, headers }, response) => {
          if (url.includes('list-type')) return response.end('<ListBucketResult></ListBucketResult>');
          if (headers['if-none-match'] === '"1"')
            return void (confirmed++, response.writeHead(304, { etag: '"1"' }).end());
          const policy = url.includes('private') ? 'private' : 'max-age=1';
          response.writeHead(200, { etag: '"1"', 'cache-control': policy, 'content-length': 6 }).end('secret');
        }),
      );
      const flags = ['--s3-endpoint', store.url, '--position', 'cdn', '--cache-control', 'public, max-age=3600'];
      const env = { AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'key', AWS_EC2_METADATA_DISABLED: 'true' };
      const bucket = await untilTestEnds(
        startServe(['--origin', 's3://bucket', '--s3-region', 'us-east-1', ...flags], { env }),
      );

      const nginx = await untilTestEnds(nginxBefore(bucket, site.certificate, [NO_CACHE]));
      const getPrivate = (headers) => rawGet(`${nginx.url}/private`, { ca: site.certificate.cert, headers });
      const again = await getPrivate({ ...GZIP, 'if-none-match': (await getPrivate(GZIP)).headers.etag });
      expect([again.status, again.headers['cache-control'], confirmed]).toEqual([304, undefined, 1]);

      const varnish = await untilTestEnds(varnishBefore(bucket));
      // Had the first 304 brought the default's hour, there would be no second.
      await eventually(
        async () => (await rawGet(`${varnish.url}/brief`, { headers: GZIP })) && confirmed > 2,
        'two 304s',
      );
      expect((await rawGet(`${varnish.url}/brief`, { headers: GZIP })).headers['cache-control']).toMatch(/^max-age=1,/);
    },
  );

  it.skipIf(lacks('varnishd'))('are needed: audit finds that Varnish with its defaults slices wrappers', async () => {
    const front = await untilTestEnds(defaultVarnishBefore(proxy));
    const { gzip } = await auditJson(front.url, site.catalog, '--client', 'gzip', '--repeats', '2');
    expect(gzip.causes).toContain('wrapper-sliced');
  });
});
