import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { tappedHttp2 } from '../node/support.js';
import { GZIP, rawGet } from '../support/client.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { startOrigin } from '../support/origin.js';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { caddyBefore, defaultVarnishBefore, HTTP2_FRONTS, nginxBefore, NO_CACHE, varnishBefore } from './fronts.js';

const DRAWS = 40;
const coverIn = ({ headers }) => headers['set-cookie'].find((line) => /Path=\/;/.test(line)).split(';')[0];
const totalOf = ({ records }) => records.reduce((sum, length) => sum + length, 0);

describe.skipIf(lacks('nginx'))('the cover behind a front', () => {
  const asked = [];
  let secrets, origin, proxy;
  beforeAll(async () => {
    secrets = makeSecrets();
    origin = await startOrigin(({ url, headers }, response) => {
      asked.push([url, headers.cookie]);
      response.writeHead(200, { 'content-type': 'text/html', 'cache-control': 'max-age=600' }).end(`<p>${url}`);
    });
    proxy = await startServe(['--origin', origin.url, '--position', 'cdn', '--cover-requests', '--no-learn']);
  });
  afterAll(async () => {
    await proxy?.stop();
    await origin?.stop();
    secrets.remove();
  });

  for (const [program, start] of Object.entries(HTTP2_FRONTS)) {
    it.skipIf(lacks(program))(`has one length through ${program}, whatever the draw`, async () => {
      const front = await untilTestEnds(start(proxy, secrets));
      const clients = {
        'HTTP/2': () => tappedHttp2(front.url, secrets.cert),
        'HTTP/1.1': () => untilTestEnds(tappedClient(front.url, secrets.cert)),
      };
      for (const [protocol, connect] of Object.entries(clients)) {
        // A front shortens the headers that are still in its HPACK table, which says nothing of the draw.
        const repeats = [];
        while (repeats.length < DRAWS) {
          const { get } = await connect();
          const [first, second] = [await get('/.cover', { headers: GZIP }), await get('/.cover', { headers: GZIP })];
          if (first.headers.date === second.headers.date) repeats.push(second);
        }
        expect(new Set(repeats.map((answer) => coverIn(answer).length)).size).toBeGreaterThan(DRAWS / 4);
        expect([protocol, ...new Set(repeats.map(totalOf))]).toEqual([protocol, expect.any(Number)]);
      }
      expect(asked.filter(([url]) => url.includes('cover'))).toEqual([]);
    });
  }

  /** Each of three readers fetches a cover, and then the same page with it. Gives the cookies that reached the origin. */
  async function readThrice(front, page, ownCookie) {
    const get = (path, cookie) =>
      rawGet(front.url + path, { ca: secrets.cert, headers: { ...GZIP, ...(cookie && { cookie }) } });
    const covers = new Set();
    for (let reader = 0; reader < 3; reader++) {
      const cover = coverIn(await get('/.cover'));
      const { body, headers } = await get(page, [ownCookie ?? [], cover].flat().join('; '));
      expect([String(body), headers['set-cookie'], headers.link]).toEqual([
        `<p>${page}`,
        undefined,
        expect.stringContaining('/.cover'),
      ]);
      covers.add(cover);
    }
    expect(covers.size).toBe(3);
    return asked.filter(([url]) => url === page).map(([, cookie]) => cookie);
  }

  it("leaves pages in nginx's cache", async () => {
    expect(await readThrice(await untilTestEnds(nginxBefore(proxy, secrets)), '/nginx')).toEqual([undefined]);
  });

  it.skipIf(lacks('varnishd'))(
    "leaves pages in Varnish's cache, but not with its defaults or for a reader's own cookie",
    async () => {
      const varnish = await untilTestEnds(varnishBefore(proxy));
      const front = await untilTestEnds(nginxBefore(varnish, secrets, [NO_CACHE]));
      expect(await readThrice(front, '/varnish')).toEqual([undefined]);
      expect(await readThrice(front, '/account', 'my_sv_cover=1; id=2')).toEqual(Array(3).fill('my_sv_cover=1; id=2'));
      expect(await readThrice(await untilTestEnds(defaultVarnishBefore(proxy)), '/defaults')).toHaveLength(3);
    },
  );

  it.skipIf(lacks('varnishd', 'caddy'))('leaves pages in a cache behind Caddy, which has none of its own', async () => {
    const front = await untilTestEnds(caddyBefore(await untilTestEnds(varnishBefore(proxy)), secrets));
    expect(await readThrice(front, '/caddy')).toEqual([undefined]);
  });

  it('is never taken for one that a front has cached', async () => {
    expect((await proxy.status()).traffic.cover).toMatchObject({ missed: 0, forbidden: 0 });
  });
});
