import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import http2 from 'node:http2';
import https from 'node:https';
import { connect } from 'node:tls';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { eventually, makeFolder, noise } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { certificateFor } from '../support/named-certificate.js';
import { tappedClient } from '../support/observing/secure.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const folder = makeFolder({ 'a/x': noise(20_000), 'a/y': noise(21_900), 'b/x': noise(30_000), 'b/y': noise(32_000) });
afterAll(folder.remove);
const [a, b] = [`${folder.path}/a`, `${folder.path}/b`];
const serve = (config, flags = []) =>
  startServe(['--config', folder.write('c.yaml', JSON.stringify(config)), ...flags]);
const filesOf = ({ certFile, keyFile }) => ({ 'tls-cert': certFile, 'tls-key': keyFile });

describe.each([1, 2])('several sites, with %i process(es),', (workers) => {
  const shared = certificateFor(folder, ['a.test', 'www.a.test', 'app.test']);
  const own = certificateFor(folder, ['b.test', '*.b.test']);
  const ca = [shared.cert, own.cert];
  let proxy, app, held;

  const get = (host, path, servername = host) =>
    rawGet(proxy.url + path, { headers: { host }, agent: new https.Agent({ ca, servername }) });
  const statusOf = async (site) => (await fetch(`${proxy.adminUrl}/status?site=${site}`)).json();

  beforeAll(async () => {
    app = await startOrigin(({ url, socket }, response) => {
      if (url === '/held') held = response;
      else if (url === '/broken') socket.destroy();
      else response.setHeader('cache-control', 'max-age=60').end('from the app');
    });
    const sites = [
      { hosts: ['a.test', 'www.a.test'], origin: a },
      { hosts: ['b.test', '*.b.test'], origin: b, crowd: 2, ...filesOf(own) },
      { hosts: ['app.test'], origin: app.url },
    ];
    const top = { workers, http2: true, cache: '4MiB', 'http-port': 0, 'state-dir': `${folder.path}/state-${workers}` };
    proxy = await serve({ ...top, ...filesOf(shared), sites });
  });
  afterAll(async () => (await proxy.stop(), await app.stop()));

  it('are chosen by name, and share no cache entry', async () => {
    const expected = {
      'a.test': noise(20_000),
      'www.a.test': noise(20_000),
      'b.test': noise(30_000),
      'any.b.test': noise(30_000),
      'app.test': Buffer.from('from the app'),
    };
    for (let round = 0; round < 4; round++)
      for (const [host, body] of Object.entries(expected))
        expect((await get(host, '/x')).body.equals(body), host).toBe(true);
    expect((await get('B.Test.:443', '/x', 'b.test')).body).toHaveLength(30_000);
    expect((await statusOf('b.test')).traffic.cache.hits).toBeGreaterThan(0);
  });

  it('are each padded by their own scheme, which is kept in their own store', async () => {
    for (const [host, size] of [
      ['a.test', 21_900],
      ['b.test', 32_000],
    ]) {
      const client = await untilTestEnds(tappedClient(proxy.url, ca, { servername: host }));
      const [x, y] = [await client.get('/x', { headers: { host } }), await client.get('/y', { headers: { host } })];
      expect(x.records).toEqual(y.records);
      const found = await (await fetch(`${proxy.adminUrl}/distribution?key=/y&site=${host}`)).json();
      expect(found.size).toBe(size);
    }
    expect((await statusOf('b.test')).settings.algorithm).toBe('crowd');
    expect(readdirSync(`${folder.path}/state-${workers}/sites`).sort()).toEqual(['a.test', 'app.test', 'b.test']);
  });

  it('answer an unknown host with a 421 that is padded like any short error', async () => {
    const client = await untilTestEnds(tappedClient(proxy.url, ca, { servername: 'a.test' }));
    const ask = (host, path) => client.get(path, { headers: { host } });
    const [unknown, missing] = [await ask('unknown.test', '/x'), await ask('a.test', '/none')];
    expect([unknown.status, missing.status, unknown.records]).toEqual([421, 404, missing.records]);
    expect((await ask('two.labels.b.test', '/x')).status).toBe(421);
  });

  it("share an HTTP/2 connection only for the names in that connection's certificate", async () => {
    const session = http2.connect(proxy.url, { ca, servername: 'a.test' });
    onTestFinished(() => session.destroy());
    const statusAt = async (host) =>
      (await once(session.request({ ':authority': host, ':path': '/x' }).resume(), 'response'))[0][':status'];
    expect(await Promise.all(['a.test', 'app.test', 'b.test'].map(statusAt))).toEqual([200, 200, 421]);
  });

  it("do not feel another's failing origin, and count their own statuses and times", async () => {
    held = undefined;
    const waiting = get('app.test', '/held');
    await eventually(() => held, 'the request');
    expect([(await get('app.test', '/broken')).status, (await get('a.test', '/x')).status]).toEqual([502, 200]);
    await new Promise((resolve) => setTimeout(resolve, 120));
    held.end();
    await waiting;
    // A response is counted once its last write is confirmed, which its client does not wait for.
    const bucketsOf = async () => (await statusOf('app.test')).traffic.served.latency.buckets;
    await eventually(
      async () => Object.entries(await bucketsOf()).some(([bound, count]) => bound > 0.1 && count > 0),
      'the count',
    );
    const metrics = await proxy.metrics();
    const sum = (name, ...labels) =>
      Object.entries(metrics)
        .filter(([series]) => series.startsWith(`sizeveil_${name}{`) && labels.every((label) => series.includes(label)))
        .reduce((total, [, value]) => total + value, 0);
    expect([sum('responses_total', '"app.test"', '5xx'), sum('responses_total', '"a.test"', '5xx')]).toEqual([1, 0]);
    const all = sum('responses_total', '"app.test"');
    expect(sum('response_seconds_count', '"app.test"')).toBe(all);
    expect(sum('response_seconds_bucket', '"app.test"', 'le="0.1"')).toBeLessThan(all);
    expect(sum('certificate_expiry_timestamp_seconds', '"b.test"')).toBe(own.expiresAt / 1000);
  });

  it('tell an app at once that its client has closed', async () => {
    held = undefined;
    const socket = connect({ host: '127.0.0.1', port: Number(new URL(proxy.url).port), ca, servername: 'app.test' });
    onTestFinished(() => void socket.destroy());
    socket.write('GET /held HTTP/1.1\r\nhost: app.test\r\n\r\n');
    await eventually(() => held, 'the request');
    socket.end();
    await eventually(() => held.destroyed, "the origin's connection to close");
    expect(held.headersSent).toBe(false);
  });

  it('redirect plain HTTP to their own hosts only', async () => {
    const [, plain] = /Redirecting (\S+)/.exec(proxy.output());
    const ask = (host, method) => rawGet(`${plain}//p%zz?q=1`, { headers: { host }, method });
    const location = `https://www.a.test:${new URL(proxy.url).port}//p%zz?q=1`;
    for (const method of ['GET', 'POST', 'PROPFIND'])
      expect(await ask('www.a.test:80', method)).toMatchObject({ status: 308, headers: { location } });
    expect([(await ask('unknown.test')).status, (await ask('a.test/@x')).status]).toEqual([421, 400]);
  });
});

it('gives each site its own certificate where their key types differ', async () => {
  const [first, second] = [certificateFor(folder, ['a.test']), certificateFor(folder, ['b.test'], { rsa: true })];
  const sites = [
    { hosts: 'a.test', origin: a, ...filesOf(first) },
    { hosts: 'b.test', origin: b, ...filesOf(second) },
  ];
  const proxy = await untilTestEnds(serve({ sites }));
  for (const maxVersion of ['TLSv1.2', 'TLSv1.3']) {
    for (const [host, { cert }] of [
      ['a.test', first],
      ['b.test', second],
    ]) {
      const agent = new https.Agent({ ca: cert, servername: host, maxVersion });
      expect((await rawGet(`${proxy.url}/x`, { headers: { host }, agent })).status).toBe(200);
    }
  }
});

it('is ready, and solves the other sites, while the crawl of one site hangs', async () => {
  const hung = await untilTestEnds(startOrigin(() => {}));
  const sites = [
    { hosts: 'a.test', origin: a },
    { hosts: 'hung.test', origin: hung.url, crawl: true },
  ];
  const proxy = await untilTestEnds(serve({ sites, 'origin-timeout': '10m' }));
  expect(await (await fetch(`${proxy.adminUrl}/readyz`)).text()).toContain('1 of 2 sites cannot serve');
  expect((await proxy.status()).sites).toMatchObject([{ version: 1 }, { version: 0, failedRuns: 0 }]);
  await proxy.stop('SIGKILL');
});

it('keeps the state, the status and the metrics of one site as they are without `sites`', async () => {
  const flags = ['--state-dir', `${folder.path}/one`];
  const before = await untilTestEnds(serve({ origin: a }, flags));
  const { publishedAt } = await before.status();
  await before.stop();
  const after = await untilTestEnds(serve({ sites: [{ hosts: 'a.test', origin: a }] }, flags));
  expect([(await after.status()).publishedAt, (await after.metrics()).sizeveil_scheme_version]).toEqual([
    publishedAt,
    1,
  ]);
  expect((await rawGet(`${after.url}/x`)).status).toBe(421);
});
