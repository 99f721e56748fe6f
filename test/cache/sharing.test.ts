import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Cache } from '../../src/cache/cache.js';
import { CacheMemory } from '../../src/cache/memory.js';
import { parseTarget } from '../../src/http/target.js';
import { openOrigin } from '../../src/origin/open.js';
import { parseOrigin } from '../../src/origin/spec.js';
import { BodyQueue } from '../../src/wire/body-queue.js';
import { makeFolder, noise } from '../support/basics.js';
import { askOrigin, startOrigin } from '../support/origin.js';
import { untilTestEnds } from '../support/until.js';

const FRESH = { 'cache-control': 'max-age=600' };
const MIB = 2 ** 20;
const until = (check) => vi.waitUntil(check, { timeout: 20_000, interval: 5 });

async function cacheOf(text, { memory = new CacheMemory(8 * MIB), ...options } = {}) {
  const inner = await openOrigin(parseOrigin(text), { timeoutMs: 60_000, ...options });
  onTestFinished(() => inner.close?.());
  const cache = new Cache(inner, memory, 1_000);
  const ask = (url, headers = {}, method = 'GET') => askOrigin(cache.origin, url, { headers, method });
  async function open(url) {
    const body = new BodyQueue();
    await cache.origin.fetch({ method: 'GET', target: parseTarget(url), headers: {} }, body);
    return body;
  }
  return { cache, ask, open, text: async (...args) => String((await ask(...args)).body) };
}

/** A cache before an app. `asked` holds the requests that reached the app. */
async function cachedApp(handle, options) {
  const asked = [];
  const { url } = await untilTestEnds(
    startOrigin((request, response) => handle(request, response, asked.push(request))),
  );
  return { asked, ...(await cacheOf(url, options)) };
}

const numbering = (headers) => (_, response, count) => response.writeHead(200, headers).end(String(count));
/** Confirms whatever validator it is sent. */
const confirming =
  (head) =>
  ({ headers }, response) =>
    response
      .writeHead(headers['if-none-match'] || headers['if-modified-since'] ? 304 : 200, head)
      .end(headers['x-api-key'] ?? 'page');

describe('an answer for one reader', () => {
  it.each([
    { etag: '"1"' },
    { 'last-modified': 'Sun, 09 Sep 2001 01:46:40 GMT' },
    { etag: '"1"', 'cache-control': 'no-cache' },
    { etag: '"1"', 'cache-control': 'max-age=0, must-revalidate' },
    { etag: '"1"', 'cache-control': 'max-age=600; private' },
  ])('is not confirmed for another by %j', async (head) => {
    const { text } = await cachedApp(confirming(head));
    for (const key of ['ann', 'bob', 'ann', 'bob']) expect(await text('/', { 'x-api-key': key })).toBe(key);
  });

  it.each([{ responseHeaders: FRESH }, { pathHeaders: [{ pattern: '/**', headers: FRESH }] }])(
    'is not shared because of the added headers %j',
    async (options) => {
      const { text } = await cachedApp(confirming({ 'cache-control': 'private' }), options);
      for (const key of ['ann', 'bob']) expect(await text('/', { 'x-api-key': key })).toBe(key);
    },
  );

  it("is not replaced by a stored one when the origin's 304 takes back the lifetime", async () => {
    const { text } = await cachedApp((request, response) =>
      confirming({ etag: '"1"', 'cache-control': request.headers['x-api-key'] ? 'no-cache' : 'max-age=600' })(
        request,
        response,
      ),
    );
    expect([await text('/'), await text('/', { 'x-api-key': 'ann', pragma: 'no-cache' })]).toEqual(['page', 'ann']);
  });

  it.each([
    ['accept-language', { 'accept-language': 'fr', connection: 'accept-language' }, { 'accept-language': 'fr' }],
    ['', { 'x-forwarded-host': 'a.example', connection: 'x-forwarded-host' }, { 'x-forwarded-host': 'a.example' }],
    ['', { 'x-forwarded-prefix': '/elsewhere' }, {}],
    ['', { 'x-url-scheme': 'ftp' }, {}],
    ['', { forwarded: 'for=192.0.2.7;host=other.example' }, { forwarded: 'for=192.0.2.7' }],
    ['', { 'x-http-method-override': 'HEAD' }, {}],
    ['', { 'x-original-url': '/other' }, {}],
  ])('with Vary "%s" and %j does not take the place of the usual one', async (vary, odd, usual) => {
    const { text } = await cachedApp(numbering({ ...FRESH, vary }), { behindFront: true });
    expect([await text('/', odd), await text('/', usual), await text('/', usual)]).toEqual(['1', '2', '2']);
  });
});

describe('freshness', () => {
  it.each([{ expires: '3600' }, { expires: '2100' }, { expires: '-1' }, { 'cache-control': 'max-age=1y' }])(
    'is none with %j',
    async (head) => {
      const { text } = await cachedApp(numbering(head));
      expect([await text('/'), await text('/')]).toEqual(['1', '2']);
    },
  );

  it('of a must-revalidate copy ends only for a request that asks for less age', async () => {
    const { text } = await cachedApp(numbering({ 'cache-control': 'max-age=600, must-revalidate' }));
    const controls = [
      'no-transform',
      'max-age=300',
      'max-stale',
      'min-fresh=5',
      'max-age=0',
      'min-fresh=700',
      'no-cache',
    ];
    const answers = [];
    for (const control of controls) answers.push(await text('/', { 'cache-control': control }));
    expect(answers.join('')).toBe('1111234');
  });
});

describe('addresses', () => {
  it('with and without an empty query are kept apart', async () => {
    const { ask } = await cachedApp(({ url }, response) =>
      response.writeHead(url === '/a?' ? 301 : 200, { ...FRESH, location: '/a' }).end(),
    );
    expect([(await ask('/a?')).status, (await ask('/a')).status, (await ask('/a?')).status]).toEqual([301, 200, 301]);
  });

  it.each([
    ['PUT', '/%7Ed', {}, 200],
    ['PUT', '/~d', { host: 'alias.example' }, 200],
    ['MOVE', '/other', { destination: '/%7ed' }, 201],
    ['POST', '/~d', {}, 500],
  ])('are outdated by %s %s with %j and status %i', async (method, url, headers, status) => {
    const { text } = await cachedApp((request, response, count) =>
      response.writeHead(request.method === 'GET' ? 200 : status, FRESH).end(String(count)),
    );
    expect([await text('/~d'), await text(url, headers, method), await text('/~d')]).toEqual(['1', '2', '3']);
  });
});

describe('conditional requests', () => {
  it.each(['"1"', '"old"'])('that offer %s fill a cold cache', async (tag) => {
    const { ask, asked, cache } = await cachedApp(({ headers }, response) =>
      response.writeHead(headers['if-none-match'] === '"1"' ? 304 : 200, { ...FRESH, etag: '"1"' }).end('page'),
    );
    const status = tag === '"1"' ? 304 : 200;
    for (let round = 0; round < 5; round++) {
      expect((await ask('/', { 'if-none-match': tag })).status).toBe(status);
      await until(() => cache.counts.bytes > 0);
    }
    expect([String((await ask('/')).body), asked.length]).toEqual(['page', status === 304 ? 2 : 1]);
  });

  it('cost the origin no further request for a private answer', async () => {
    const { ask, asked } = await cachedApp(confirming({ etag: '"1"', 'cache-control': 'private' }));
    for (let round = 0; round < 3; round++) await ask('/', { 'if-none-match': '"1"' });
    expect(asked).toHaveLength(3);
  });
});

describe('a slow origin', () => {
  it("does not hold a request behind another reader's long poll", async () => {
    const { text, asked } = await cachedApp(
      ({ headers }, response) => headers.cookie === 'id=2' && response.end('mine'),
    );
    text('/poll', { cookie: 'id=1' }).catch(() => {});
    await until(() => asked.length === 1);
    expect(await text('/poll', { cookie: 'id=2' })).toBe('mine');
  });

  const object = noise(1_000_000);
  async function halfSent() {
    const held = [];
    const app = await cachedApp((_, response) => {
      response.writeHead(200, { ...FRESH, 'content-length': object.length }).write(object.subarray(0, 500_000));
      held.push(response);
    });
    const readers = [await app.open('/'), await app.open('/')];
    for (const reader of readers) await reader.gather(1);
    return { ...app, held, readers };
  }

  it('has its download passed on as it comes, to every reader, whoever stalls or leaves', async () => {
    const { readers, held, asked, open, ask } = await halfSent();
    const last = await open('/');
    readers[0].cancel(new Error('left'));
    await last.gather(500_000);
    held[0].end(object.subarray(500_000));
    for (const reader of [last, readers[1]]) {
      await reader.gather(Infinity);
      expect(reader.peek(Infinity).equals(object)).toBe(true);
    }
    expect([(await ask('/')).entry.bytes.equals(object), asked.length]).toEqual([true, 1]);
  });

  it('that breaks off fails every reader, and leaves no entry', async () => {
    const { readers, held, cache } = await halfSent();
    held[0].destroy();
    for (const reader of readers) await expect(reader.gather(Infinity)).rejects.toThrow();
    expect(cache.counts.bytes).toBe(0);
  });

  it('is let go when the last reader leaves', async () => {
    const { readers, held, cache } = await halfSent();
    for (const reader of readers) reader.cancel(new Error('left'));
    await until(() => held[0].destroyed && cache.counts.bytes === 0);
  });
});

describe('eviction', () => {
  const URLS = ['/a', '/a?v=1', '/%61', '/ab', '/docs/', '/docs/x', '/other'];

  it.each([
    [{ keys: ['/a'] }, ['/a', '/a?v=1', '/%61']],
    [{ keys: ['/a?v=1'] }, ['/a?v=1']],
    [{ keys: ['/docs/index.html'] }, ['/docs/']],
    [{ prefixes: ['/docs/'] }, ['/docs/', '/docs/x']],
    [{ prefixes: ['/'] }, URLS],
  ])('of %j drops %j', async (eviction, dropped) => {
    const { ask, asked, cache } = await cachedApp(numbering(FRESH));
    for (const url of URLS) await ask(url);
    cache.evict({ keys: [], prefixes: [], ...eviction });
    for (const url of URLS) await ask(url);
    expect(asked.slice(URLS.length).map(({ url }) => url)).toEqual(dropped);
  });

  it('covers an answer that is on its way', async () => {
    const { text, cache } = await cachedApp(async (request, response, count) => {
      if (count === 1) cache.evict({ keys: ['/a'], prefixes: [] });
      await sleep(1);
      numbering(FRESH)(request, response, count);
    });
    expect([await text('/a'), await text('/a'), await text('/a')]).toEqual(['1', '2', '2']);
  });

  it.each(['/index.html', '/about.html'])('of %s drops a path that the fallback answered', async (key) => {
    const folder = makeFolder({ 'index.html': 'app' });
    onTestFinished(folder.remove);
    const { ask, cache } = await cacheOf(folder.path, { fallback: '/index.html' });
    await ask('/about');
    expect(cache.counts.bytes).toBeGreaterThan(0);
    cache.evict({ keys: [key], prefixes: [] });
    expect(cache.counts.bytes).toBe(0);
  });
});

it('lets sites share one limit on memory, and no entry', async () => {
  const memory = new CacheMemory(MIB);
  const sites = await Promise.all(
    [1, 2].map((seed) =>
      cachedApp((_, response) => response.writeHead(200, FRESH).end(noise(100_000, seed)), { memory }),
    ),
  );
  for (let page = 0; page < 12; page++) {
    for (const [index, { ask }] of sites.entries())
      expect((await ask(`/${page}`)).body.equals(noise(100_000, index + 1))).toBe(true);
    expect(sites[0].cache.counts.bytes + sites[1].cache.counts.bytes).toBeLessThanOrEqual(MIB);
  }
  sites[0].cache.evict({ keys: [], prefixes: ['/'] });
  await sites[1].ask('/11');
  expect([sites[0].cache.counts.bytes, sites[1].cache.counts.hits, memory.outsideBytes]).toEqual([0, 1, 0]);
});
