import { describe, expect, it, onTestFinished } from 'vitest';
import { readCatalog } from '../../src/catalog/files/read-catalog.js';
import { readSequences } from '../../src/catalog/files/read-sequences.js';
import { lacksSharedData, makeFolder, sharedFile } from '../support/basics.js';
import { planJson } from '../support/plan.js';

describe.skipIf(lacksSharedData)("on the sets of Jain, Reed and Reiter's work on sequences", () => {
  it.each([
    ['autocomplete', 7, 9.67, 7.36, 6.87, 0.484],
    ['linode', 4, 9.79, 8.24, 8.12, 0.233],
    ['wikipedia', 3, 12.27, 10.84, 10.8, 0.847],
  ])('plan gives the figures for %s', async (name, length, unpadded, pwod, pop, guessed) => {
    const file = sharedFile(`data/sequences/${name}`);
    const [byPwod, byPop] = await Promise.all(
      ['pwod', 'pop'].map(async (algorithm) => {
        const flags = ['--sequences', `${file}.txt`, '--algorithm', algorithm, '--max-factor', '1.25'];
        return (await planJson([`${file}.csv`, ...flags])).scenarios.sequence;
      }),
    );
    const bits = [byPop.unpaddedPrefixBits, byPwod.prefixBits, byPop.prefixBits].map((all) => all[length - 1]);
    expect(bits).toEqual([unpadded, pwod, pop].map((figure) => expect.closeTo(figure, 2)));
    expect(byPop.guessProbability).toBeCloseTo(guessed, 3);
  });
});

describe('a file of sequences', () => {
  async function read(text) {
    const folder = makeFolder({ 'catalog.csv': '/a,10\n/b c,20\n/docs/index.html,30\n', 'sequences.txt': text });
    onTestFinished(folder.remove);
    return readSequences(`${folder.path}/sequences.txt`, await readCatalog(`${folder.path}/catalog.csv`));
  }
  const text = '# installs\n2.5 /a /b%20c\n\nhttps://example.org/docs/\t/a \n';

  it.each([
    ['LF', text],
    ['CRLF and a byte order mark', `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ['CR', text.replaceAll('\n', '\r')],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ])('is read with %s', async (_, content) => {
    expect(await read(content)).toEqual([
      { weight: 2.5, keys: ['/a', '/b c'] },
      { weight: 1, keys: ['/docs/index.html', '/a'] },
    ]);
  });

  it.each([
    ['/a\n/a /nope', /line 2.*\/nope.* is not in the catalog/],
    ['/a,/a', /not commas/],
    ['-1 /a', /a weight must be/],
    ['7', /a weight but no key/],
    ['# nothing\n', /holds no sequences/],
  ])('refuses %j', (content, message) => expect(read(content)).rejects.toThrow(message));
});
