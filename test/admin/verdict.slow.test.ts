import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { readCatalog } from '../../src/catalog/files/read-catalog.js';
import { makeFolder, noise } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { TWELVE_SIZES } from '../support/plan.js';
import { startServe } from '../support/serve.js';

const folder = makeFolder(Object.fromEntries(TWELVE_SIZES.map((size, at) => [`site/${at}.bin`, noise(size, at)])));
const site = `${folder.path}/site`;
afterAll(folder.remove);

async function serve(args) {
  const proxy = await startServe(args);
  onTestFinished(() => proxy.stop());
  return proxy;
}
const pageOf = async (proxy) => (await fetch(proxy.adminUrl)).text();
const wireLengthOf = async (url) => (await rawGet(url, { headers: { 'accept-encoding': 'gzip' } })).wire.length;

describe('twelve objects that the defaults do not hide', () => {
  let proxy;
  beforeAll(async () => void (proxy = await startServe(['--origin', site])));
  afterAll(() => proxy.stop());

  it('are a warning in the log, in /status, in a metric and on the page', async () => {
    await proxy.recompute();
    const { verdict, warnings } = await proxy.status();
    expect(verdict).toEqual({
      poor: true,
      summary: expect.stringMatching(/in 100% of requests \(100% without padding\)/),
    });
    expect(warnings).toEqual([expect.stringMatching(/^Protection is poor.*35\.5% more bytes.*--crowd 4`/)]);
    const logged = proxy
      .output()
      .split('\n')
      .filter((line) => line.includes(warnings[0]));
    expect(logged).toEqual([expect.stringMatching(/ warning: Protection/)]);
    expect(proxy.output()).toContain(verdict.summary);
    expect(await proxy.metrics()).toMatchObject({ sizeveil_protection_poor: 1 });
    const page = await pageOf(proxy);
    expect(page).toMatch(/answer poor.*Poorly protected[^]*--crowd 4/);
    expect(page.match(/data-title="Algorithm">pop</g)).toHaveLength(1);
  });

  it('are in crowds of four on the wire after the command that the warning names', async () => {
    const [, flags] = /`sizeveil serve ([^`]+)`/.exec((await proxy.status()).warnings[0]);
    const mended = await serve(flags.split(' '));
    const lengths = await Promise.all(TWELVE_SIZES.map((_, at) => wireLengthOf(`${mended.url}/${at}.bin`)));
    expect(lengths).toEqual([3, 7, 11].flatMap((top) => Array(4).fill(lengths[top])));
    expect(await mended.status()).toMatchObject({ warnings: [], verdict: { poor: false } });
    expect(await mended.metrics()).toMatchObject({
      sizeveil_protection_poor: 0,
      'sizeveil_short_of_crowd_objects{encoding="gzip"}': 0,
    });
  });

  it('are exported as a catalog that reads back', async () => {
    const response = await fetch(`${proxy.adminUrl}/catalog.csv`);
    expect(response.headers.get('content-type')).toMatch(/^text\/csv/);
    const { keys, sizes } = await readCatalog(folder.write('exported.csv', await response.text()));
    expect(Object.fromEntries(keys.map((key, row) => [key, sizes[row]]))).toEqual(
      Object.fromEntries(TWELVE_SIZES.map((size, at) => [`/${at}.bin`, size])),
    );
  });
});

it('pads all alike for a crowd larger than the catalog, and keeps that scheme over a restart', async () => {
  const args = ['--origin', site, '--crowd', '20', '--state-dir', `${folder.path}/state`];
  const first = await serve(args);
  expect(await wireLengthOf(`${first.url}/0.bin`)).toBe(await wireLengthOf(`${first.url}/11.bin`));
  await vi.waitFor(
    () => expect(first.output()).toContain('A crowd of 20 is larger than the catalog of 12 objects'),
    10_000,
  );
  const { publishedAt } = await first.status();
  await first.stop();
  expect(await (await serve(args)).status()).toMatchObject({
    version: 1,
    publishedAt,
    warnings: [expect.stringMatching(/padded alike/)],
  });
});

it('keeps to a budget from the first request with no catalog, and says what to do and that the grid is in use', async () => {
  const body = noise(400_000);
  const origin = await startOrigin((request, response) => response.end(body.subarray(0, Number(request.url.slice(1)))));
  onTestFinished(origin.stop);
  const proxy = await serve(['--origin', origin.url, '--budget', '5%']);
  expect(await pageOf(proxy)).toMatch(/knows none of your objects yet[^]*--catalog/);
  expect((await fetch(`${proxy.adminUrl}/catalog.csv`)).status).toBe(404);

  const sizes = Array.from({ length: 101 }, (_, at) => 100_000 + 3000 * at);
  let sent = 0;
  for (const size of [...sizes, ...sizes]) sent += await wireLengthOf(`${proxy.url}/${size}`);
  expect(sent / (2 * sizes.length * 250_000)).toBeLessThan(1.06);
  await proxy.recompute();
  expect(await pageOf(proxy)).toMatch(/class="marked"><td[^>]*>fixed steps<.*factor 1\.1</);
});
