import { expect, it } from 'vitest';
import { ServedCounter } from '../../src/admin/served.js';
import { makeScheduler, rungsOf, seesaw, SEESAW_RUNGS, startScheduler, waitFor } from '../scheduler/support.js';
import { adminOf, siteOf } from './support.js';

const named = (name, scheduler, rest = {}) => siteOf(scheduler, { name, hosts: [name, `www.${name}`], ...rest });
const threadCount = () => process.report.getReport().workers.length;

it('tells sites apart in the routes and the metrics, and solves them all in one thread', async () => {
  const [low, high] = await Promise.all(['low', 'high'].map((end) => startScheduler({ catalog: seesaw(end) })));
  expect([rungsOf(low), rungsOf(high)]).toEqual([SEESAW_RUNGS.low, SEESAW_RUNGS.high]);
  expect(threadCount()).toBe(1);
  const counter = new ServedCounter();
  for (const [status, seconds] of [
    [200, 0.001],
    [200, 0.75],
    [502, 2],
  ])
    counter.count(status, seconds);
  const admin = adminOf([
    named('a.test', low, { traffic: { served: counter.served }, certificateExpiresAt: () => 1_800_000_000_000 }),
    named('b.test', high),
  ]);

  expect((await admin.get('/status')).sites.map(({ site }) => site)).toEqual(['a.test', 'b.test']);
  expect(await admin.get('/status?site=WWW.a.test')).toMatchObject({ certificate: { expiresAt: 1_800_000_000_000 } });
  for (const [site, paddedSize] of [
    ['a.test', 10_800],
    ['b.test', 10_000],
  ]) {
    expect((await admin.get(`/distribution?key=/low.bin&site=${site}`)).distribution).toMatchObject([{ paddedSize }]);
    expect((await admin.ask('GET', `/?site=${site}`)).body).toContain(`www.${site}`);
  }
  expect(await admin.post('/purge?prefix=/')).toEqual({ error: expect.stringContaining('?site=a.test') });
  expect((await admin.ask('POST', '/recompute?site=c.test')).statusCode).toBe(404);

  const lines = (await admin.ask('GET', '/metrics')).body.split('\n');
  expect(lines.filter((line) => line === '# TYPE sizeveil_scheme_version gauge')).toHaveLength(1);
  for (const line of [
    'sizeveil_scheme_version{site="b.test"} 1',
    'sizeveil_responses_total{site="a.test",class="5xx"} 1',
    'sizeveil_certificate_expiry_timestamp_seconds{site="a.test"} 1800000000',
    '# TYPE sizeveil_response_seconds histogram',
    'sizeveil_response_seconds_bucket{site="a.test",le="0.005"} 1',
    'sizeveil_response_seconds_bucket{site="a.test",le="1"} 2',
    'sizeveil_response_seconds_bucket{site="a.test",le="+Inf"} 3',
    'sizeveil_response_seconds_count{site="a.test"} 3',
  ]) {
    expect(lines).toContain(line);
  }

  await low.stop();
  expect(await high.recompute()).toMatchObject({ version: 1, reason: expect.stringContaining('good enough') });
  await high.stop();
  expect(threadCount()).toBe(0);
});

it('is ready once each site has had its first run, while any of them can serve', async () => {
  const broken = makeScheduler({ origin: { kind: 'folder', root: '/no/such/folder' } });
  let reason = undefined;
  const { ask } = adminOf([
    named('a.test', await startScheduler(), { unready: async () => reason }),
    named('b.test', broken),
  ]);
  const readiness = async (url = '/readyz') => ask('GET', url).then(({ statusCode, body }) => `${statusCode} ${body}`);
  expect(await readiness()).toBe('503 solving the first scheme\n');
  await broken.start();
  await waitFor(async () => expect(await readiness()).toMatch(/^200 .* 1 of 2 sites cannot serve/));
  expect(await readiness('/readyz?site=b.test')).toMatch(/^503/);
  reason = 'the origin does not answer';
  expect(await readiness()).toBe('503 the origin does not answer\n');
});
