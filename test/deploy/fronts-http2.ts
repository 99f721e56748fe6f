import { once } from 'node:events';
import { utimesSync } from 'node:fs';
import { connect } from 'node:http2';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { makeSite } from '../audit/run.js';
import { noise, seededRandom } from '../support/basics.js';
import { startTap } from '../support/tap.js';

/** 48 files in three crowds, each with a name length and a date of its own. Knowing the crowd gives 1 in 16. */
export function crowdedSite(extensions) {
  const random = seededRandom(5);
  const files = {};
  for (const base of [2_000, 5_000, 20_000]) {
    for (let index = 0; index < 16; index++) {
      const name = `${'n'.repeat(1 + Math.floor(random() * 40))}${base + index}.${extensions[index % extensions.length]}`;
      files[name] = noise(base + index * Math.floor(base / 200));
    }
  }
  const site = makeSite(files);
  for (const name in files) utimesSync(join(site.root, name), 0, 1.6e9 + random() * 1e8);
  return { ...site, files };
}

async function open(url, ca) {
  const session = connect(url, { ca, settings: { initialWindowSize: 2 ** 24 } });
  await once(session, 'localSettings');
  session.setLocalWindowSize(2 ** 24);
  await new Promise((resolve) => session.ping(resolve));
  return session;
}

async function fetchOn(session, name, encoding) {
  const stream = session.request({ ':path': `/${name}`, 'accept-encoding': encoding });
  const [[headers], chunks] = await Promise.all([once(stream, 'response'), stream.toArray()]);
  return headers['content-encoding'] ? gunzipSync(Buffer.concat(chunks)) : Buffer.concat(chunks);
}

/** Each file's total on the wire, in a seeded order: each on a new connection, or all on one that is `used`. */
async function totalsOf(tap, { files, certificate }, { encoding, used }, seed) {
  const random = seededRandom(seed);
  const lots = Object.keys(files).map((name) => [random(), name]);
  const totals = new Map();
  let session;
  for (const [, name] of lots.sort(([one], [other]) => one - other)) {
    session ??= await open(tap.url, certificate.cert);
    tap.take();
    if (!(await fetchOn(session, name, encoding)).equals(files[name])) throw new Error(`${name} has wrong bytes`);
    totals.set(
      name,
      tap.take().reduce((sum, length) => sum + 5 + length, 0),
    );
    if (!used) session = void session.destroy();
  }
  session?.destroy();
  return totals;
}

/**
 * How often an observer of totals names the file. It learns from all rounds but one and is tried on that one, in turn,
 * so that noise which is tied to no file earns it nothing.
 */
export async function bestGuessThrough(front, site, visit, rounds = 4) {
  const tap = await startTap(front.url);
  const seen = [];
  try {
    for (let round = 0; round <= rounds; round++) seen.push(await totalsOf(tap, site, visit, round));
  } finally {
    tap.stop();
  }
  // The first round fills the front's cache.
  seen.shift();
  let right = 0;
  for (const tried of seen) {
    for (const [name, total] of tried) {
      const scoreOf = (guess) => {
        const gaps = seen.filter((round) => round !== tried).map((round) => Math.abs(round.get(guess) - total));
        return gaps.filter((gap) => gap === 0).length - Math.min(...gaps);
      };
      const scores = [...tried.keys()].map(scoreOf);
      const best = Math.max(...scores);
      if (scoreOf(name) === best) right += 1 / scores.filter((score) => score === best).length;
    }
  }
  return right / (rounds * seen[0].size);
}
