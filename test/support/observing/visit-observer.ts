import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../basics.js';

/** HTTP/2's pings, window updates and resets make shorter records than any request. */
const MAX_CONTROL_RECORD = 44;
/** A visit is over once the page has loaded and the wire has been silent for this long. */
const QUIET_MS = 40;
/** A browser looks for the site's icon a while after its first page. */
const SETTLE_MS = 500;

/** An eavesdropper that notes the length of each TLS record, in both directions and in order. */
async function startTwoWayTap(url) {
  const sockets = new Set();
  const tap = { records: [], lastAt: 0 };
  const listen = (socket, up) => {
    let unread = Buffer.alloc(0);
    sockets.add(socket.on('error', () => {}));
    socket.on('data', (chunk) => {
      tap.lastAt = performance.now();
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= 5 && unread.length >= 5 + unread.readUInt16BE(3)) {
        tap.records.push({ up, length: unread.readUInt16BE(3) });
        unread = unread.subarray(5 + unread.readUInt16BE(3));
      }
    });
  };
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: Number(new URL(url).port), host: '127.0.0.1', noDelay: true });
    listen(client, true);
    listen(upstream, false);
    client.pipe(upstream).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => {
    for (const socket of sockets) socket.destroy();
    server.close();
  };
  return Object.assign(tap, { url: `https://127.0.0.1:${server.address().port}`, stop });
}

/** The request's length, the number of requests, the bytes that came before the second request, and all that came. */
function featuresOf(records) {
  const requests = records.filter(({ up, length }) => up && length > MAX_CONTROL_RECORD);
  const bytesIn = (some) => some.reduce((sum, { up, length }) => sum + (up ? 0 : 5 + length), 0);
  const beforeSecond = requests.length > 1 ? records.slice(0, records.indexOf(requests[1])) : records;
  return [requests[0]?.length ?? 0, requests.length, bytesIn(beforeSecond), bytesIn(records)];
}

/** A new reader opens every page once, in an order of its own, after a few that fill its cache with the shared files. */
async function readPages(browser, url, paths, seed) {
  const random = seededRandom(seed);
  const order = paths.map((path, index) => ({ path, index, rank: random() })).sort((a, b) => a.rank - b.rank);
  const tap = await startTwoWayTap(url);
  const context = await browser.newContext();
  try {
    const page = await context.newPage();
    const open = async (path) => {
      await page.goto(tap.url + path);
      do await sleep(QUIET_MS / 2);
      while (performance.now() - tap.lastAt < QUIET_MS);
      return featuresOf(tap.records.splice(0));
    };
    // The query keeps the pages themselves out of the cache.
    for (const path of [...paths.slice(0, 2), paths.at(-1)]) await open(`${path}?first`);
    await sleep(SETTLE_MS);
    tap.records.length = 0;
    const visits = [];
    for (const { path, index } of order) visits[index] = await open(path);
    return visits;
  } finally {
    await context.close();
    tap.stop();
  }
}

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

/** An observer ignores what proves to be noise, so it tries each of these weights for the four features. */
const WEIGHTINGS = [0, 0.01, 1, 100].flatMap((request) =>
  [0, 1e4].flatMap((count) => [0, 1].flatMap((first) => [0, 1].map((total) => [request, count, first, total]))),
);

/** The share of one reader's pages that the nearest match among the others' visits names. A tie is a guess. */
function namedBy(weights, seen, others) {
  const hits = seen.map((visit, page) => {
    const distanceTo = (known) =>
      weights.reduce((sum, weight, at) => sum + weight * Math.abs(known[at] - visit[at]), 0);
    const distances = others.flatMap((visits) => visits.map(distanceTo));
    const least = Math.min(...distances);
    const nearest = [...distances.keys()].filter((index) => distances[index] === least);
    return nearest.filter((index) => index % seen.length === page).length / nearest.length;
  });
  return mean(hits);
}

/** Several readers read the site, and the observer names each one's pages by what it learned from the others. */
export async function observeVisits(browser, url, paths, readerCount) {
  const readers = [];
  for (let seed = 1; seed <= readerCount; seed++) readers.push(await readPages(browser, url, paths, seed));
  const namedWith = (weights) => mean(readers.map((seen, at) => namedBy(weights, seen, readers.toSpliced(at, 1))));
  const bytes = mean(readers.map((visits) => visits.reduce((sum, visit) => sum + visit[3], 0)));
  return { named: Math.max(...WEIGHTINGS.map(namedWith)), bytes };
}
