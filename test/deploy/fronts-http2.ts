import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { Observer } from '../../src/audit/watch/observer.js';
import { makeSite } from '../audit/run.js';
import { noise, seededRandom } from '../support/basics.js';

export const ONE_TYPE = ['jpg'];
export const FOUR_TYPES = ['jpg', 'png', 'woff2', 'bin'];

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

/** Fetches each file over HTTP/2, in a seeded order: each on a new connection, or all on one that is `used`. */
async function watchRound(front, { files, certificate }, { encoding, used }, seed) {
  const random = seededRandom(seed);
  const lots = Object.keys(files).map((name) => [random(), name]);
  const names = lots.sort(([one], [other]) => one - other).map(([, name]) => name);
  const site = { url: new URL(front.url), ca: certificate.cert, protocol: 'HTTP/2', timeoutMs: 30_000 };
  const observer = new Observer(site, encoding);
  const sightings = new Map();
  try {
    if (used) await observer.watch(`/${names.at(-1)}`, 0);
    for (const name of names) {
      const sighting = await observer.watch(`/${name}`, 0);
      if (sighting.content.checksum !== crc32(files[name])) throw new Error(`${name} has wrong bytes`);
      sightings.set(name, sighting);
      if (!used) observer.close();
    }
  } finally {
    observer.close();
  }
  return sightings;
}

export async function watchRounds(front, site, visit, rounds) {
  const seen = [];
  for (let round = 0; round < rounds; round++) seen.push(await watchRound(front, site, visit, round));
  return seen;
}

/**
 * How often an observer names the file from `totalOf` its response. It learns from all rounds but one and is tried on
 * that one, in turn, so that noise which is tied to no file earns it nothing.
 */
export function bestGuess(seen, totalOf) {
  let right = 0;
  for (const tried of seen) {
    const learned = seen.filter((round) => round !== tried);
    for (const [name, sighting] of tried) {
      const scoreOf = (guess) => {
        const gaps = learned.map((round) => Math.abs(totalOf(round.get(guess)) - totalOf(sighting)));
        return gaps.filter((gap) => gap === 0).length - Math.min(...gaps);
      };
      const scores = [...tried.keys()].map(scoreOf);
      const best = Math.max(...scores);
      if (scoreOf(name) === best) right += 1 / scores.filter((score) => score === best).length;
    }
  }
  return right / (seen.length * seen[0].size);
}
