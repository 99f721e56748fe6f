import { execSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { planJson } from '../../../support/plan.js';
import { CLEAN, folder, OBJECTS, read, sizesOf } from './site.js';

const print = (command) =>
  execSync(command, { cwd: `${folder.path}/site`, env: { ...process.env, LC_ALL: 'C.UTF-8' } });

// The flags are those of the GNU tools.
describe.skipIf(process.platform !== 'linux')('what a tool prints of a folder', () => {
  test.each([
    'du -ab',
    'du -abc --time .',
    'cd .. && du -ab site/',
    'du -ab "$PWD" | sort -rn',
    'du -ab * .well-known',
    String.raw`du -ab | sed 's/"/""/g; s/\t\(.*\)/;"\1"/; s/%/%25/'`,
    String.raw`find . -type f -printf '%s %p\n'`,
    String.raw`find . -type f -printf '%s\t%P\n'`,
    String.raw`find ../site -printf '%s %p\n'`,
    String.raw`find . -printf '%p\t%s\n' | sed 's/%/%25/'`,
    'find . -ls',
    'find . -type f -exec wc -c {} +',
    'find . -type f -exec ls -l {} +',
    'ls -lRa',
    'ls -lRA --color=always',
    'cd .. && ls -lRAn --time-style=full-iso site',
    'tar -cf - . | tar -tvf -',
  ])('gives its files with %s', async (command) => {
    const catalog = await read(print(command));
    expect([sizesOf(catalog), catalog.warnings, catalog.weighted]).toEqual([CLEAN, [], false]);
  });

  test.each([
    ['du -a', 'du without -b'],
    ['du -a --apparent-size', 'du without -b'],
    ['du -b', 'du without -a'],
    ['du -ah', 'is rounded; run du -ab'],
    ['ls -lRh', 'is rounded; run ls -lR, without -h'],
    [String.raw`find . -type f -printf '%s %T@ %p\n'`, 'line 1'],
  ])('is refused with %s', async (command, cause) => {
    await expect(read(print(command))).rejects.toThrow(cause);
  });

  test('warns of folders that were not entered', async () => {
    expect((await read(print('ls -l'))).warnings).toEqual([
      expect.stringContaining('such as "docs", but nothing in them'),
    ]);
  });

  test('gives plan the figures of the clean file, and says what was left out', async () => {
    const clean = OBJECTS.map(([name, size]) => `${encodeURIComponent(name)},${size}\n`).join('');
    const plan = (name, content) => planJson([folder.write(name, content), '--algorithm', 'budget', '--budget', '5%']);
    const [expected, listed] = await Promise.all([
      plan('clean.csv', clean),
      plan('du.txt', print('cd .. && du -ab site')),
    ]);
    const figures = ({ objects, schemes }) => [objects, schemes[0].mutualInformation, schemes[0].bandwidthMultiplier];
    expect(figures(listed)).toEqual(figures(expected).map((value) => expect.closeTo(value, 9)));
    expect(listed.notes.join()).toContain('6 folders, 1 hidden file. Paths are taken from inside "site"');
  });
});
