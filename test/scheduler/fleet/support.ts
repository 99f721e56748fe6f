import { Agent } from 'node:http';
import { expect, onTestFinished } from 'vitest';
import { wireLength } from '../../../src/wire/length.js';
import { csvOf, waitFor, scratch } from '../support.js';
import { noise } from '../../support/basics.js';
import { GZIP, rawGet } from '../../support/client.js';
import { startServe } from '../../support/serve.js';

const CLIENTS = 4;

/** Background load stops here by itself, should a test hang. */
const MAX_REQUESTS = 200_000;

/** A folder of incompressible files and a catalog file with their weights. `args` serve the two. */
export function makeSite(rows) {
  const folder = scratch(Object.fromEntries(rows.map(({ key, size }) => [`site${key}`, noise(size)])));
  const catalog = folder.write('catalog.csv', csvOf(rows));
  return { folder, args: ['--origin', `${folder.path}/site`, '--catalog', catalog] };
}

export async function serve(args, options = undefined) {
  const proxy = await startServe(args, options);
  onTestFinished(() => proxy.stop('SIGKILL'));
  return proxy;
}

/** The length that each row is sent at. */
export const lengthsOf = (proxy, rows) =>
  Promise.all(rows.map(async ({ key }) => (await rawGet(proxy.url + key, { headers: GZIP })).wire.length));

/** Files hold `noise(length)`, so a body shows by itself whether it is whole, in any version of the file. */
function faultOf({ status, headers, wire, body }) {
  if (status !== 200) return `status ${status}`;
  if (!body.equals(noise(body.length))) return 'a wrong body';
  const inWindow = wire.length >= wireLength(body.length) && wire.length <= wireLength(Math.floor(1.1 * body.length));
  return headers['content-encoding'] === 'gzip' && inWindow ? undefined : 'no padding';
}

/** Fetches drawn rows until `finish`, which asserts that every response was whole and padded. */
export function startLoad(proxy, draw) {
  const agent = new Agent({ keepAlive: true });
  const faults = [];
  const load = { draw, done: 0, lengths: new Set(), running: true };
  const client = async () => {
    while (load.running && load.done < MAX_REQUESTS && faults.length === 0) {
      try {
        const response = await rawGet(proxy.url + load.draw().key, { headers: GZIP, agent });
        faults.push(...[faultOf(response)].filter(Boolean));
        load.lengths.add(response.wire.length);
      } catch (error) {
        faults.push(error.message);
      }
      load.done++;
    }
  };
  const clients = Promise.all(Array.from({ length: CLIENTS }, client));
  onTestFinished(() => void (load.running = false));
  return Object.assign(load, {
    async more(count) {
      const target = load.done + count;
      await expect.poll(() => load.done >= target || faults.length > 0, { timeout: 90_000 }).toBe(true);
      expect(faults).toEqual([]);
    },
    async finish() {
      load.running = false;
      await clients;
      agent.destroy();
      expect(faults).toEqual([]);
      const unpadded = Object.entries(await proxy.metrics()).filter(([name, n]) => name.includes('unpadded_resp') && n);
      expect(unpadded).toEqual([]);
    },
  });
}

/** The status once a run that began after this call has decided. Counted in runs, so a busy machine changes nothing. */
export function afterNextRun(proxy) {
  const now = Date.now();
  return waitFor(async () => {
    const status = await proxy.status();
    expect(status.lastRun?.at).toBeGreaterThan(now);
    return status;
  });
}
