import { appendFileSync, renameSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { wireLength } from '../../src/wire/length.js';
import { makeFolder, noise, seededRandom } from './basics.js';
import { GZIP, rawGet } from './client.js';
import { startOrigin } from './origin.js';
import { startServe } from './serve.js';

const BASES = [2_000, 20_000, 90_000, 400_000];
const OBJECTS = 120;
const CLIENTS = 16;
/** What a folder promises, and the lifetime that the HTTP origin states. */
const STALE_MS = 1_000;
export const CHURN_CACHE_BYTES = 8_000_000;

/**
 * Two workers with a cache that is too small, before objects that keep changing. Each scheme has a larger neighbour
 * for every object than the last, so the lengths that are right are known.
 */
export async function startChurn(kind) {
  const random = seededRandom(3);
  const folder = makeFolder({ 'catalog.csv': 'key,size\n' });
  const versions = Array.from({ length: OBJECTS }, () => []);
  const lengths = new Set();
  let schemes = 0;

  function replace(index) {
    const history = versions[index];
    const bytes = noise(Math.floor(BASES[index % BASES.length] * (1 + 0.02 * random())), `${index} ${history.length}`);
    renameSync(folder.write('next', bytes), join(folder.path, `site/${index}`));
    if (history.length > 0) history.at(-1).until = performance.now();
    for (const old of history) if (old.until < performance.now() - 30 * STALE_MS) old.bytes = undefined;
    history.push({ bytes, until: Infinity });
  }

  function addNeighbours() {
    schemes++;
    for (const size of BASES.map((base) => Math.floor(base * (1.03 + 0.002 * schemes)))) {
      folder.write(`site/neighbour-${size}`, noise(size));
      appendFileSync(join(folder.path, 'catalog.csv'), `/neighbour-${size},${size}\n`);
      lengths.add(wireLength(size));
    }
  }

  addNeighbours();
  for (let index = 0; index < OBJECTS; index++) {
    replace(index);
    appendFileSync(join(folder.path, 'catalog.csv'), `/${index},${versions[index][0].bytes.length}\n`);
  }
  const origin = await startOrigin(({ url, headers }, response) => {
    const history = versions[url.slice(1)];
    const etag = `"${history.length}"`;
    response.writeHead(headers['if-none-match'] === etag ? 304 : 200, { etag, 'cache-control': 'max-age=1' });
    response.end(history.at(-1).bytes);
  });
  const source =
    kind === 'folder' ? [join(folder.path, 'site')] : [origin.url, '--catalog', join(folder.path, 'catalog.csv')];
  const flags = ['--workers', '2', '--cache', String(CHURN_CACHE_BYTES), '--algorithm', 'pwod', '--no-learn'];
  const proxy = await startServe(['--origin', ...source, ...flags]);

  async function one(agent, outcome) {
    const index = Math.floor(random() ** 3 * OBJECTS);
    const askedAt = performance.now();
    const { body, total, headLength } = await rawGet(`${proxy.url}/${index}`, {
      agent,
      headers: random() < 0.7 ? GZIP : {},
    });
    const version = versions[index].findLast(({ bytes }) => bytes?.equals(body));
    if (!version) outcome.wrong++;
    else if (version.until < askedAt - STALE_MS) outcome.stale++;
    if (!lengths.has(total - headLength)) outcome.bare++;
    outcome.lengths.add(total);
  }

  /** The scheme changes once, halfway. */
  async function run(requests) {
    const agent = new http.Agent({ keepAlive: true });
    const outcome = { wrong: 0, stale: 0, bare: 0, replaced: 0, lengths: new Set() };
    let left = requests;
    const client = async () => {
      while (left-- > 0) {
        if (left === Math.floor(requests / 2)) await (addNeighbours(), proxy.recompute());
        await one(agent, outcome);
      }
    };
    const writer = async () => {
      for (; left > 0; outcome.replaced++, await sleep(20)) replace(Math.floor(random() ** 3 * OBJECTS));
    };
    await Promise.all([writer(), ...Array.from({ length: CLIENTS }, client)]).finally(
      () => ((left = 0), agent.destroy()),
    );
    return outcome;
  }

  return { proxy, run, stop: () => Promise.all([proxy.stop(), origin.stop()]).then(folder.remove) };
}
