import { expect, it, onTestFinished } from 'vitest';
import { parseTarget } from '../../src/http/target.js';
import { solve } from '../../src/index.js';
import { Padder } from '../../src/padder/padder.js';
import { sentTotalsOf } from '../../src/padder/tally.js';
import { wireLength } from '../../src/wire/length.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { prose } from '../support/site.js';

const OPTIONS = { position: 'cdn', compress: true, unpadded: 'serve', headLength: 1_024, sendTimeout: 10_000 };
const BODY = prose(5_000);

async function startPadder() {
  const ladder = solve({ sizes: [5_100] });
  const [seen, logged] = [[], []];
  const scheme = {
    ladders: { identity: ladder, gzip: ladder },
    observe: (key) => seen.push(key),
    fixedCrowd: (key, size) => (key === '/fixed' && size === 5_000 ? { padded: 20_000, smallest: 4_000 } : undefined),
  };
  const padder = new Padder(OPTIONS, scheme, { warn: (_, message) => logged.push(message) }, true);
  const server = await startOrigin((request, response) => {
    const exchange = padder.begin(response, response, parseTarget(request.url));
    const unchanged = request.headers['if-none-match'] === '"1"';
    exchange.body.push(unchanged ? Buffer.alloc(0) : BODY);
    exchange.body.end();
    const headers = { 'content-type': 'text/plain', 'content-length': '5000', etag: '"1"' };
    padder.respond(exchange, { status: unchanged ? 304 : 200, headers });
  });
  onTestFinished(server.stop);
  return { padder, seen, logged, get: (path, options) => rawGet(server.url + path, options) };
}

it('takes a fixed padded size before the ladder, and confirms a copy of that size', async () => {
  const { get } = await startPadder();
  const { wire, body, headers } = await get('/fixed', { headers: GZIP });
  expect([wire.length, body]).toEqual([wireLength(20_000), BODY]);
  expect((await get('/other', { headers: GZIP })).wire.length).toBeLessThan(5_000);
  expect((await get('/fixed', { headers: { ...GZIP, 'if-none-match': headers.etag } })).status).toBe(304);
});

it('serves a request with Sizeveil-Count: no as usual, and does not count it', async () => {
  const { get, seen } = await startPadder();
  const [counted, uncounted] = [await get('/a'), await get('/b', { headers: { 'Sizeveil-Count': 'no' } })];
  expect([uncounted.total, seen]).toEqual([counted.total, ['/a']]);
});

it('tells what share of responses went bare', async () => {
  const { get, padder } = await startPadder();
  expect(sentTotalsOf(padder.traffic)).toMatchObject({ bare: 0, responses: 0 });
  for (const path of ['/a', '/b', '/c', '/fixed']) await get(path);
  expect(sentTotalsOf(padder.traffic)).toMatchObject({ bare: 1, responses: 4 });
});

it('says that gRPC does not work, and says nothing of gRPC-Web', async () => {
  const { get, logged } = await startPadder();
  const call = (type) => get('/a', { method: 'POST', headers: { 'content-type': type } });
  await call('application/grpc-web+proto');
  expect(logged).toEqual([]);
  await call('application/grpc+proto');
  expect(logged).toEqual([expect.stringContaining('gRPC does not work')]);
});
