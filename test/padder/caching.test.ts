import http from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { distributionOf, solve } from '../../src/index.js';
import { wireLength } from '../../src/wire/length.js';
import { startApp } from '../support/app.js';
import { noise, seededRandom } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';

const MODIFIED = 'Mon, 01 Jan 2024 00:00:00 GMT';
const FRONT = { via: '1.1 cache' };
const toRung = (rung) => ({ ladder: solve({ sizes: [rung] }) });

/** An app that answers conditions itself, and sends the headers that the query names. */
function conditional(app) {
  app.decorate('bodiesSent', 0).get('/', ({ headers, query }, reply) => {
    reply.headers({ ...query });
    const fresh = headers['if-none-match']
      ? headers['if-none-match'] === query.etag
      : headers['if-modified-since'] === MODIFIED;
    if (fresh) return reply.code(304).send();
    app.bodiesSent++;
    return reply.send(noise(1_000));
  });
}

describe.each([
  ['an ETag', `/?etag="v1"`],
  ['a date alone', `/?last-modified=${encodeURIComponent(MODIFIED)}`],
])('a response with %s', (_, path) => {
  it.each([GZIP, {}])('is confirmed to a shared cache only at its padded size, for %j', async (encoding) => {
    const accept = { ...encoding, ...FRONT };
    const [before, after] = [await startApp(toRung(1_050), conditional), await startApp(toRung(1_090), conditional)];
    const { etag } = (await rawGet(before.url + path, { headers: accept })).headers;
    const headers = { ...accept, 'if-none-match': `"other", ${etag}`, 'if-modified-since': MODIFIED };

    const confirmed = await rawGet(before.url + path, { headers });
    expect(confirmed).toMatchObject({ status: 304, total: 1_024, headers: { etag } });
    expect(before.bodiesSent).toBe(1);

    const replaced = await rawGet(after.url + path, { headers });
    expect([replaced.status, replaced.total]).toEqual([200, 1_024 + wireLength(1_090)]);
    expect(replaced.headers.etag).not.toBe(etag);
  });

  it('is not confirmed to a shared cache by a date, nor in an encoding that the client does not take', async () => {
    const app = await startApp(toRung(1_050), conditional);
    const { etag } = (await rawGet(app.url + path, { headers: GZIP })).headers;
    for (const headers of [{ 'if-modified-since': MODIFIED, ...FRONT }, { 'if-none-match': etag }]) {
      expect((await rawGet(app.url + path, { headers })).status).toBe(200);
    }
  });

  it.each([GZIP, {}])("is confirmed at the edge by the app's own validator, for %j", async (accept) => {
    const app = await startApp(toRung(1_050), conditional);
    const condition = path.includes('etag') ? { 'if-none-match': '"v1"' } : { 'if-modified-since': MODIFIED };
    const { status, total } = await rawGet(app.url + path, { headers: { ...accept, ...condition } });
    expect([status, total, app.bodiesSent]).toEqual([304, 1_024, 0]);
  });
});

describe('headers for caches', () => {
  const path = `/?${new URLSearchParams({ vary: 'Origin', 'cache-control': 'public, s-maxage=9, max-age=5' })}`;

  it.each([
    ['per-object', 'public, s-maxage=9, max-age=5, no-transform'],
    ['per-request', 'private, max-age=5, no-transform'],
  ])("are merged with the app's own in %s mode", async (mode, control) => {
    const app = await startApp({ mode, learn: false }, conditional);
    expect((await rawGet(app.url + path)).headers).toMatchObject({
      vary: 'Origin, Accept-Encoding',
      'cache-control': control,
    });
  });

  it('give a 304 for an app that ignores conditions', async () => {
    const app = await startApp(toRung(1_050), (app) =>
      app.get('/', (_, reply) => reply.header('etag', '"a"').send(noise(1_000))),
    );
    const { etag } = (await rawGet(`${app.url}/`)).headers;
    expect((await rawGet(`${app.url}/`, { headers: { 'if-none-match': etag } })).status).toBe(304);
  });

  it("give the app its own ETag in a write's condition", async () => {
    const app = await startApp(
      toRung(1_050),
      (app) => (conditional(app), app.put('/', ({ headers }) => headers['if-match'])),
    );
    const { etag } = (await rawGet(`${app.url}/?etag="v1"`)).headers;
    expect(String((await rawGet(`${app.url}/`, { method: 'PUT', headers: { 'if-match': etag } })).body)).toBe('"v1"');
  });
});

describe('per-request draws', () => {
  it.each([2, 3])("follow the scheme's distribution at c = %i", async (maxFactor) => {
    const [sizes, weights] = [
      [1_000, 1_400, 1_900, 2_600, 3_500, 5_200],
      [1, 6, 9, 4, 7, 2],
    ];
    const ladder = solve({ sizes, weights }, { mode: 'per-request', maxFactor, slack: 0 });
    const rows = sizes.map((size) =>
      Object.fromEntries(distributionOf(ladder, size).map(({ paddedSize, probability }) => [paddedSize, probability])),
    );
    expect(rows.filter((row) => Object.keys(row).length > 1).length).toBeGreaterThan(0);
    const catalog = sizes.map((size, index) => ({ key: `/${index}`, size, weight: weights[index] }));
    const zeros = Buffer.alloc(sizes.at(-1));
    const options = {
      catalog,
      mode: 'per-request',
      maxFactor,
      slack: 0,
      learn: false,
      random: seededRandom(maxFactor),
    };
    const app = await startApp(options, (app) =>
      app.get('/:index', ({ params }) => zeros.subarray(0, sizes[params.index])),
    );
    const agent = new http.Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());

    for (const [index, row] of rows.entries()) {
      const draws = Object.keys(row).length > 1 ? 300 : 3;
      const counts = new Map(Object.keys(row).map((padded) => [wireLength(Number(padded)), 0]));
      // HEAD draws as GET does.
      for (let draw = 0; draw <= draws; draw++) {
        const response = await rawGet(`${app.url}/${index}`, {
          headers: GZIP,
          agent,
          method: draw < draws ? 'HEAD' : 'GET',
        });
        const length = draw < draws ? Number(response.headers['content-length']) : response.wire.length;
        expect([...counts.keys()]).toContain(length);
        counts.set(length, counts.get(length) + 1);
      }
      for (const [padded, probability] of Object.entries(row)) {
        // Four standard errors, and the solver's tolerance.
        const tolerance = 4 * Math.sqrt((probability * (1 - probability)) / draws) + 0.005;
        expect(Math.abs(counts.get(wireLength(Number(padded))) / (draws + 1) - probability)).toBeLessThan(tolerance);
      }
    }
  });
});
