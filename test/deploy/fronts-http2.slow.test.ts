import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { bestGuess, crowdedSite, FOUR_TYPES, ONE_TYPE, watchRounds } from './fronts-http2.js';
import { HTTP2_FRONTS } from './fronts.js';

/** Without the fronts' framing, whose chance would need more rounds than a test has time for. The bench counts it. */
const payloadOf = ({ head, body }) => head + body;

const ROUNDS = 8;
/** What a front still remembers is chance, so a few rounds get four standard errors. The bench takes many more. */
const withChance = (share) => share + 4 * Math.sqrt((share * (1 - share)) / (48 * ROUNDS));

describe.each([
  { kind: 'one content type', extensions: ONE_TYPE, mostOnUsed: withChance(1 / 16) },
  { kind: 'four content types', extensions: FOUR_TYPES, mostOnUsed: withChance(0.16) },
])('48 files of $kind in three crowds, on HTTP/2', ({ extensions, mostOnUsed }) => {
  let site, proxy;
  beforeAll(async () => {
    site = crowdedSite(extensions);
    proxy = await startServe(['--origin', site.root, '--position', 'cdn', '--no-learn']);
  });
  afterAll(async () => {
    await proxy?.stop();
    site.remove();
  });

  for (const [program, start] of Object.entries(HTTP2_FRONTS)) {
    it.skipIf(lacks(program))(`are hard to tell apart through ${program}`, async () => {
      const front = await untilTestEnds(start(proxy, site.certificate));
      for (const encoding of ['gzip', 'identity']) {
        const guess = async (used, rounds) =>
          bestGuess(await watchRounds(front, site, { encoding, used }, rounds), payloadOf);
        expect(await guess(false, 2), `${encoding}, new`).toBeLessThanOrEqual(0.075);
        expect(await guess(true, ROUNDS), `${encoding}, used`).toBeLessThanOrEqual(mostOnUsed);
      }
      expect((await proxy.status()).traffic.longHeads).toBe(0);
    });
  }
});
