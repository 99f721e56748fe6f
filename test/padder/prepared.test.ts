import { once } from 'node:events';
import http2 from 'node:http2';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { parseTarget } from '../../src/http/target.js';
import { solve } from '../../src/index.js';
import { Padder } from '../../src/padder/padder.js';
import { serveHotObjects } from '../../src/proxy/hot-objects.js';
import { HTTP2_HEAD } from '../../src/wire/heads/hpack.js';
import { noise, seededRandom, sha256 } from '../support/basics.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { prose } from '../support/site.js';

const QUIET = { debug() {}, info() {}, warn() {}, error() {} };
const DEFAULTS = {
  position: 'edge',
  compress: true,
  inFormat: false,
  unpadded: 'serve',
  headLength: 1_400,
  hold: 1_000,
  maxBodyBuffer: 2 ** 24,
  maxBuffer: 2 ** 26,
  sendTimeout: 10_000,
  coverRequests: false,
};
const SIZES = [0, 40, 900, 5_000, 30_000, 63_000, 150_000];
const RUNGS = SIZES.flatMap((size) => [1.02, 1.1, 1.3].map((factor) => Math.ceil(size * factor) + 7));

let secrets;
beforeAll(() => {
  secrets = makeSecrets();
  // Prepared responses last for one second, and both answers must have one date.
  vi.useFakeTimers({ toFake: ['Date'] });
});
afterAll(() => (vi.useRealTimers(), secrets.remove()));

const chooser = (random) => (choices) => choices[Math.floor(random() * choices.length)];
const defined = (headers) => Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== undefined));

function randomObject(pick) {
  const encoding = pick([undefined, undefined, undefined, undefined, 'gzip', 'br']);
  const plain = pick([prose, noise])(pick(SIZES));
  const bytes = encoding ? { gzip: gzipSync, br: brotliCompressSync }[encoding](plain.subarray(0, 5_000)) : plain;
  const headers = defined({
    'content-type': pick(['text/html', 'text/html', 'text/css', 'image/jpeg', 'application/gzip']),
    'content-length': pick([String(bytes.length), String(bytes.length), undefined]),
    'content-encoding': encoding,
    etag: pick(['"1"', 'W/"22"', undefined]),
    'last-modified': pick(['Mon, 01 Jan 2024 00:00:00 GMT', undefined]),
    'cache-control': pick([undefined, 'max-age=60', 'public', 'no-transform']),
    link: pick([undefined, ['</a>; rel=next', '</b>; rel=prev']]),
    'x-long': pick([undefined, undefined, undefined, 'a'.repeat(1_500)]),
  });
  const validity = pick([{}, { age: () => String(Math.floor(Date.now() / 1000) % 1000) }]);
  const entry = { bytes, validity, grow() {}, startReading() {}, stopReading() {} };
  return { status: pick([200, 200, 200, 404]), headers, entry };
}

function randomClient(pick) {
  const headers = defined({
    'accept-encoding': pick([undefined, 'gzip', 'gzip', 'br', 'gzip, br, zstd']),
    cookie: pick([undefined, undefined, 'a=1', 'sv_cover=BX']),
    authorization: pick([undefined, undefined, undefined, 'Basic YQ==']),
    'user-agent': pick([undefined, 'Firefox/150']),
    via: pick([undefined, undefined, '1.1 cache']),
    'if-none-match': pick([...Array(7), '"1"']),
  });
  return { version: pick([1, 2]), headers };
}

/** One server with two padders. Only the one for `x-site: hot` is told of the entries, and so prepares responses. */
async function startPadders(options, ladder, objects) {
  const state = { draw: 0, hits: 0 };
  const [hot, fresh] = [[], []].map((seen) => {
    const scheme = { ladders: { identity: ladder, gzip: ladder }, observe: (...all) => seen.push(all), forget() {} };
    return { seen, padder: new Padder({ ...DEFAULTS, ...options, random: () => state.draw }, scheme, QUIET, true) };
  });
  hot.cache = { peek: ({ target }) => objects[target.key].entry, countHit: () => state.hits++ };
  const siteOf = (headers) => (headers['x-site'] === 'hot' ? hot : fresh);
  const server = http2.createSecureServer({ ...secrets, allowHTTP1: true, noDelay: true }, (request, response) => {
    if (sendPrepared(request, response)) return;
    const { padder, cache } = siteOf(request.headers);
    const exchange = padder.begin(response, response, parseTarget(request.url));
    if (!exchange) return;
    const { status, headers, entry } = objects[exchange.target.key] ?? objects['/0'];
    exchange.body.push(entry.bytes);
    exchange.body.end();
    const aged = Object.freeze(defined({ ...headers, age: entry.validity.age?.() }));
    padder.respond(exchange, { status, headers: aged, entry: cache && entry });
  });
  server.keepAliveTimeout = 60_000;
  const sendPrepared = serveHotObjects(server, siteOf);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `https://127.0.0.1:${server.address().port}`;
  const http1 = await tappedClient(url, secrets.cert);
  const session = http2.connect(url, { ca: secrets.cert });
  onTestFinished(() => (http1.stop(), session.destroy(), void server.close()));
  fresh.seen.length = 0;

  async function get(path, version, headers) {
    if (version === 1) return http1.get(path, { headers });
    const stream = session.request({ ':path': path, ...headers });
    const sentBack = () => [[{ ':status': `reset ${stream.rstCode}` }], []];
    const [[head], chunks] = await Promise.all([once(stream, 'response'), stream.toArray()]).catch(sentBack);
    return { status: head[':status'], headers: Object.fromEntries(Object.entries(head)), wire: Buffer.concat(chunks) };
  }
  return { state, hot, fresh, get };
}

/** All that a client and an observer get, less the cover's draw. These records are not filled, so they show each write. */
function seenOf({ status, headers, wire, records, total }) {
  const { 'set-cookie': cover, 'x-padding': filler, 'x-paddingx': longer, ...rest } = headers;
  const seen = {
    status,
    headers: Object.entries(rest),
    body: rest.etag?.includes('-svef') ? wire.length : sha256(wire),
  };
  if (!cover) return { ...seen, filler, longer, records };
  // On HTTP/2 there is no tap, so the cover and the filler that evens it out are measured as HPACK sends them.
  const evened = records ? filler && total : HTTP2_HEAD.shortest(status, defined({ ...headers, ':status': undefined }));
  return { ...seen, cover: cover[0].replace(/=\w+/, ''), evened, writes: records?.length };
}

it.each([
  [{}, 'per-object'],
  [{ recordBlock: 960 }, 'per-object'],
  [{ recordBlock: 960, coverRequests: true }, 'per-request'],
  [{ coverRequests: true, unpadded: 'refuse', compress: false }, 'per-object'],
  [{ position: 'cdn', coverRequests: true }, 'per-request'],
])('prepares what it would send afresh, with %j, %s', async (options, mode) => {
  const random = seededRandom(JSON.stringify(options).length);
  const pick = chooser(random);
  const objects = Object.fromEntries(Array.from({ length: 10 }, (_, index) => [`/${index}`, randomObject(pick)]));
  const ladder = solve({ sizes: RUNGS }, { mode, maxFactor: 1.5 });
  const { state, hot, fresh, get } = await startPadders(options, ladder, objects);
  const before = fresh.padder.traffic;
  for (const key of Object.keys(objects)) {
    const clients = Array.from({ length: 4 }, () => randomClient(pick));
    for (let round = 0; round < 12; round++) {
      const { version, headers } = pick(clients);
      const path = key + pick(['', '', '', '', '?a']);
      state.draw = random();
      vi.setSystemTime(Date.now() + pick([0, 0, 0, 7_000]));
      const expected = seenOf(await get(path, version, headers));
      const found = seenOf(await get(path, version, { ...headers, 'x-site': 'hot' }));
      expect(found, JSON.stringify([path, version, headers])).toEqual(expected);
    }
  }
  expect(state.hits).toBeGreaterThan(20);
  expect(hot.seen).toEqual(fresh.seen);
  for (const count of ['trueBytes', 'paddingBytes', 'longHeads', 'onGrid', 'refused'])
    expect(hot.padder.traffic[count], count).toBe(fresh.padder.traffic[count] - before[count]);
});

it('makes a response afresh once its headers have changed, and shares none that sets a cookie', async () => {
  const object = { ...randomObject(([first]) => first), headers: { 'x-version': '1' } };
  const { state, get } = await startPadders({}, solve({ sizes: RUNGS }), { '/0': object });
  const ask = async () => (await get('/0', 2, { 'x-site': 'hot' })).headers;
  await ask();
  expect([(await ask())['x-version'], state.hits]).toEqual(['1', 1]);
  [object.headers, object.entry.validity] = [{ 'x-version': '2', 'set-cookie': 'reader=1' }, {}];
  expect((await ask())['x-version']).toBe('2');
  object.headers = { 'x-version': '2' };
  expect((await ask())['set-cookie']).toBeUndefined();
});
