import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { wireLength } from '../../src/wire/length.js';
import { eventually, makeFolder, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { isRunning, lacksProc, processTree } from '../support/programs/processes.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const serve = (origin, ...args) => untilTestEnds(startServe(['--origin', origin, '--workers', '2', ...args]));

/** New connections go to the workers in turn. */
async function fromEach(url, count = 6) {
  const responses = [];
  while (count-- > 0) responses.push(await rawGet(url, { headers: GZIP }));
  return responses;
}

const lengthsAt = async (url, count) => [...new Set((await fromEach(url, count)).map(({ wire }) => wire.length))];

function site() {
  const folder = makeFolder({ a: noise(10_000), b: noise(10_500), c: noise(90_000) });
  onTestFinished(folder.remove);
  return folder;
}

describe.skipIf(lacksProc)('two workers', () => {
  it('pad alike, take a new scheme together, and count for one scheduler and one admin port', async () => {
    const folder = site();
    const proxy = await serve(folder.path);
    expect(await lengthsAt(`${proxy.url}/a`, 20)).toEqual([wireLength(10_500)]);
    const metrics = await proxy.metrics();
    expect(metrics['sizeveil_requests_total{carrier="gzip"}']).toBe(20);
    expect(metrics.sizeveil_cache_hits_total + metrics.sizeveil_cache_misses_total).toBe(20);
    // Each had to read the file once, which shows that both served.
    expect(metrics.sizeveil_cache_misses_total).toBe(2);

    folder.write('d', noise(10_900));
    await fromEach(`${proxy.url}/d`, 20);
    expect(await proxy.recompute()).toMatchObject({ published: true });
    expect(await lengthsAt(`${proxy.url}/a`)).toEqual([wireLength(10_900)]);
    // The starting weights stand for 5,000 requests.
    expect(((await proxy.shareOf('a')) - (await proxy.shareOf('b'))) * 5_040).toBeCloseTo(20, 0);
  });

  it('replace one that dies, and no counter falls', async () => {
    const proxy = await serve(site().path);
    await fromEach(`${proxy.url}/a`);
    await proxy.status();
    const [, victim] = processTree(proxy.pid);
    process.kill(victim, 'SIGKILL');
    await eventually(() => proxy.output().includes('being replaced'), 'the report');
    expect(await lengthsAt(`${proxy.url}/a`)).toEqual([wireLength(10_500)]);
    expect((await proxy.status()).traffic.responses.gzip).toBe(12);
    await eventually(async () => {
      expect(await lengthsAt(`${proxy.url}/a`, 2)).toEqual([wireLength(10_500)]);
      return (await proxy.metrics()).sizeveil_cache_misses_total === 3;
    }, 'a new worker to serve');
    expect(processTree(proxy.pid)).toHaveLength(3);
  });

  it('leave no connection unanswered when one is killed before it has taken that connection', async () => {
    const proxy = await serve(site().path);
    const [, victim] = processTree(proxy.pid);
    process.kill(victim, 'SIGSTOP');
    const outcomes = [];
    for (let count = 0; count < 4; count++) {
      rawGet(`${proxy.url}/a`).then(
        ({ status }) => outcomes.push(status),
        () => outcomes.push('closed'),
      );
    }
    try {
      // A worker is given no further connection until it has confirmed the first.
      await eventually(() => outcomes.length === 3, "the other worker's answers");
    } finally {
      process.kill(victim, 'SIGKILL');
    }
    await eventually(() => outcomes.length === 4, 'the connection to close');
    expect(outcomes).toEqual([200, 200, 200, 'closed']);
    expect(await lengthsAt(`${proxy.url}/a`)).toEqual([wireLength(10_500)]);
    expect(proxy.output()).not.toContain('private API');
  });

  it('both finish their requests at SIGTERM, and wait for no silent connection', async () => {
    const held = [];
    const origin = await untilTestEnds(startOrigin((_, response) => held.push(response)));
    const proxy = await serve(origin.url, '--drain-timeout', '10m');
    const all = processTree(proxy.pid);
    await once(
      connect(Number(new URL(proxy.url).port), '127.0.0.1').on('error', () => {}),
      'connect',
    );
    const responses = [1, 2, 3, 4].map((index) => rawGet(`${proxy.url}/${index}`));
    await eventually(() => held.length === 4, 'the requests');
    const exited = proxy.stop();
    await eventually(async () => (await fetch(`${proxy.adminUrl}/readyz`)).status === 503, 'the drain');
    for (const response of held) response.end('late');
    expect((await Promise.all(responses)).map(({ body }) => String(body))).toEqual(Array(4).fill('late'));
    expect([await exited, all.filter(isRunning)]).toEqual([0, []]);
  });

  it('both forget what a write through one of them outdates', async () => {
    let text = 'old';
    const origin = await untilTestEnds(
      startOrigin(({ method }, response) => {
        if (method === 'PUT') text = 'new';
        response.setHeader('cache-control', 'max-age=600').end(text);
      }),
    );
    const proxy = await serve(origin.url, '--cache', '8MiB');
    await fromEach(`${proxy.url}/a`);
    await rawGet(`${proxy.url}/a`, { method: 'PUT' });
    // The second round of reports follows the word of the write.
    await proxy.status().then(proxy.status);
    expect((await fromEach(`${proxy.url}/a`)).map(({ body }) => String(body))).toEqual(Array(6).fill('new'));
  });

  it('stop start-up with one line when the port is taken', async () => {
    const taken = await untilTestEnds(startOrigin(() => {}));
    await expect(serve(site().path, '--port', new URL(taken.url).port)).rejects.toThrow(/exited with 1:[^]*--port/);
  });
});
