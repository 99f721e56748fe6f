import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runAudit } from '../audit/run.js';
import { tappedHttp2 } from '../node/support.js';
import { eventually } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { startOrigin } from '../support/origin.js';
import { BROWSERS } from '../support/programs/browsers.js';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { caddyBefore, defaultVarnishBefore, HTTP2_FRONTS, nginxBefore, NO_CACHE, varnishBefore } from './fronts.js';

const DRAWS = 40;
/** Goes on from /read/4 to /read/0, each time once the browser has fetched the cover. */
const READING = `<link rel="icon" href="data:,"><script>
  const left = location.pathname.at(-1);
  new PerformanceObserver((list) => {
    if (left > 0 && list.getEntries().some(({ name }) => name.endsWith('/.cover'))) location = '/read/' + (left - 1);
  }).observe({ type: 'resource', buffered: true });
</script>`;
const FRONT_PAGE = [...'abcde'].map((name) => `<a href="/${name}">.</a>`).join('');
const coverIn = ({ headers }) => headers['set-cookie'].find((line) => /Path=\/;/.test(line)).split(';')[0];
const totalOf = ({ records }) => records.reduce((sum, length) => sum + length, 0);

describe.skipIf(lacks('nginx'))('the cover behind a front', () => {
  const asked = [];
  let secrets, origin, proxy;
  beforeAll(async () => {
    secrets = makeSecrets();
    origin = await startOrigin(({ url, headers }, response) => {
      asked.push([url, headers.cookie]);
      response.writeHead(200, { 'content-type': 'text/html', 'cache-control': 'max-age=600' });
      response.end(url.startsWith('/read/') ? READING : url === '/' ? FRONT_PAGE : `<p>${url}`);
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

  it.skipIf(lacks(...Object.keys(BROWSERS)))(
    "is taken by each browser, and the second reader's pages come from nginx's cache",
    { timeout: 120_000 },
    async () => {
      const log = secrets.write('access.log', '');
      const format = "log_format cover '$uri|$cookie_sv_cover|$upstream_cache_status|$http_referer';";
      const logging = ['server {', `${format} server { access_log ${log} cover;`];
      const front = await untilTestEnds(nginxBefore(proxy, secrets, [logging]));
      const logged = (start) =>
        readFileSync(log, 'utf8')
          .split('\n')
          .flatMap((line) => (line.startsWith(start) ? [line.split('|')] : []));
      for (const [reader, open] of Object.values(BROWSERS).entries()) {
        await open(`${front.url}/read/4`, secrets);
        await eventually(() => logged('/read/0').length > reader, 'the last page', 100_000);
        const pages = logged('/read/').slice(5 * reader);
        expect(new Set(pages.map(([, cover]) => cover)).size).toBe(5);
        expect(pages.map(([, , cache]) => cache)).toEqual(Array(5).fill(reader === 0 ? 'MISS' : 'HIT'));
      }
      expect(new Set(logged('/.cover').map(([, , , referrer]) => referrer))).toEqual(new Set(['-']));
    },
  );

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

  it.each([
    ['', []],
    ['proxy_ignore_headers Cache-Control Set-Cookie; proxy_cache_valid 204 1h;', ['cover-cached']],
    ['proxy_hide_header Set-Cookie;', ['cover-missing']],
    [`add_header Content-Security-Policy "connect-src 'none'";`, ['cover-blocked']],
  ])('is counted on by audit only if the front lets it work: %s', async (lines, causes) => {
    const front = await untilTestEnds(nginxBefore(proxy, secrets, [['proxy_buffering on;', lines]]));
    const { stdout } = await runAudit(front.url, '--insecure', '--client', 'gzip', '--repeats', '2', '--json');
    const { findings, visits } = JSON.parse(stdout);
    expect([findings.map(({ cause }) => cause), visits.coverRequests]).toEqual([causes, causes.length === 0]);
  });

  it('is never taken for one that a front has cached', async () => {
    expect((await proxy.status()).traffic.cover).toMatchObject({ missed: 0, forbidden: 0 });
  });
});
