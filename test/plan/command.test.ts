import { readFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { COMPARED_ALGORITHMS } from '../../src/scheme/settings.js';
import { makeFolder, noise } from '../support/basics.js';
import { logLine } from '../support/logs.js';
import { generatedRows, planJson, runPlan, TWELVE_SIZES } from '../support/plan.js';

const requests = (path, count, size) => Array(count).fill(logLine.combined({ path, size }));
const folder = makeFolder({
  'four.csv': '/a,1000,1\n/b,1050,1\n/c,1100,1\n/long,9000,1\n',
  'many.csv': generatedRows(400).join('\n'),
  'twelve.csv': TWELVE_SIZES.map((size, at) => `/${at}.bin,${size}`).join('\n'),
  'alike.csv': '/a,500\n/b,500',
  'tiny.csv': '/a,9\n/b,17\n/c,0',
  'bad.csv': '/a,1\n/b,many',
  'hostile.csv': '/\u001b[2J\u009b\u202e.txt,5\n/b,900',
  'targets.txt': '/long\n/a',
  'access.log': [...requests('/a.txt', 3, 5), ...requests('/b.txt', 1, 7), 'nonsense'].join('\n'),
  // Far apart as they are, and close together once compressed.
  'site/a.txt': noise(2000).toString('hex') + ' '.repeat(5000),
  'site/b.txt': noise(2000, 1).toString('hex') + ' '.repeat(20_000),
  'site/never asked.png': noise(70_000),
  'empty/.hidden': '',
});
afterAll(folder.remove);

const options = { cwd: folder.path };
const json = (line) => planJson(line.split(' '), options);
const run = (line) => runPlan(line.split(' ').filter(Boolean), options);
const text = async (line) => (await run(line)).stdout.replace(/\s+/g, ' ');

describe('--json', () => {
  test('holds every measure of a scheme that can be worked out by hand', async () => {
    const plan = await json('four.csv --algorithm pop --targets targets.txt');
    const bits = expect.closeTo(2 - 0.75 * Math.log2(3), 9);
    expect(plan).toMatchObject({ objects: 4, unpaddedBits: 2, weighted: true, targets: ['/long', '/a'] });
    expect(plan).not.toHaveProperty('gzip');
    expect(plan.schemes).toMatchObject([
      {
        algorithm: 'pop',
        maxFactor: 1.1,
        mutualInformation: bits,
        leakageWithRequestLength: bits,
        maxLeakage: 1,
        guessProbability: 0.5,
        namedShare: 0.25,
        aloneCount: 1,
        bandwidthMultiplier: expect.closeTo(12_300 / 12_150, 9),
        maxOverhead: 1.1,
        solveMs: expect.any(Number),
      },
    ]);
    const [{ exposed, targets, bySize }] = plan.schemes;
    expect(exposed[0]).toMatchObject({ key: '/long', size: 9000, share: 0.25, certainty: 1, alone: true });
    expect(targets.curve.at(-1)).toEqual({ threshold: 1, recall: 0.5, precision: 1 });
    expect(targets.areas).toEqual([1, expect.closeTo(1 / 3, 9)]);
    expect([bySize[0], bySize.at(-1)]).toMatchObject([
      { overhead: 1.1, crowd: expect.closeTo(3, 9) },
      { overhead: 1, crowd: 1 },
    ]);
  });

  test('holds every algorithm by default, and says which budget it assumed', async () => {
    const { schemes, notes } = await json('many.csv');
    expect(schemes.map(({ algorithm }) => algorithm)).toEqual(COMPARED_ALGORITHMS);
    for (const { algorithm, maxFactor, budget } of schemes) {
      expect([maxFactor, budget]).toEqual(algorithm.includes('budget') ? [2, 0.05] : [1.1, undefined]);
    }
    expect(notes.join()).toContain('a budget of 5% is assumed');
  });

  test('gives a folder both encodings, unless compression is off', async () => {
    const plan = await json('site --algorithm pop');
    expect(plan.schemes[0].mutualInformation).toBeCloseTo(Math.log2(3), 9);
    expect(plan.gzip.schemes[0].mutualInformation).toBeCloseTo(Math.log2(3) - 2 / 3, 9);
    const plain = await json('site --algorithm pop --no-compress');
    expect(plain).not.toHaveProperty('gzip');
    expect(plain.recommendation.command).toContain('--no-compress');
  });

  test("takes popularity from logs, sizes from the listing, and saves both for serve's use", async () => {
    const plan = await json('site --algorithm pop --logs access.log --save-catalog saved.csv');
    expect(plan.logs).toMatchObject({ requests: 4, unreadable: 1, unrequested: 1 });
    expect(readFileSync(`${folder.path}/saved.csv`, 'utf8').trim().split('\n').sort()).toEqual([
      expect.stringMatching(/^\/a.txt,9000,3,2\d{3}$/),
      expect.stringMatching(/^\/b.txt,24000,1,2\d{3}$/),
      '/never%20asked.png,70000,0.5,70000',
      'key,size,weight,gzip_size',
    ]);
    expect(plan.recommendation.command).toContain('--origin site --catalog saved.csv');
    expect((await json('saved.csv --algorithm pop')).unpaddedBits).toBeCloseTo(plan.unpaddedBits, 9);
  });

  test('takes sizes from the logs where there is nothing else', async () => {
    const { schemes } = await json('--algorithm pop --logs access.log');
    expect(schemes[0].exposed.map(({ size }) => size)).toEqual([5, 7]);
  });
});

describe('the verdict', () => {
  test('comes first, then the recommendation, then a short table', async () => {
    const { stdout } = await run('many.csv');
    expect(stdout).toMatch(/^An observer [^]*?\n\nRecommended: padding that adds up to 5%[^]*?\n\n {2}sizeveil serve /);
    expect(stdout.match(/^. \S+(?= {2,}(budget 5%, )?factor \d)/gm)).toEqual(['  pop', '* budget']);
    expect(stdout).toMatch(/--all\sshows/);
    expect(stdout).not.toContain('Warning');
  });

  test('recommends a crowd where the defaults protect poorly, and keeps the other schemes', async () => {
    const { schemes, recommendation, verdict, warnings } = await json('twelve.csv');
    expect(schemes.map(({ algorithm }) => algorithm)).toEqual([...COMPARED_ALGORITHMS, 'crowd']);
    expect(schemes[recommendation.index]).toMatchObject({ crowd: 4, smallestCrowd: 4, aloneCount: 0 });
    expect(recommendation.command).toMatch(/--catalog twelve.csv --crowd 4$/);
    expect(verdict).toMatchObject({
      poor: false,
      guessProbability: expect.closeTo(0.25),
      unpaddedGuessProbability: expect.closeTo(1),
    });
    expect(warnings).toEqual([
      expect.stringMatching(/would be poor within the default limits \(budget 5%, factor 2\): an observer/),
    ]);
  });

  test("keeps the operator's limits where they gain something, and names what would do better", async () => {
    const { recommendation, warnings } = await json('twelve.csv --budget 5%');
    expect(recommendation.algorithm).toBe('budget');
    expect(warnings).toEqual([expect.stringMatching(/^Protection is poor.*35\.5% more bytes.*--crowd 4`/)]);
  });

  test('never recommends a scheme that gains nothing', async () => {
    expect((await json('twelve.csv --max-factor 1.1')).recommendation).toMatchObject({ crowd: 4, gains: true });
    const output = await text('alike.csv');
    expect(output).toContain('Recommended: nothing.');
    expect(output).not.toContain('sizeveil serve');
  });

  test('names the objects that a factor leaves without a crowd', async () => {
    const { schemes, recommendation, warnings } = await json('four.csv --crowd 3 --max-factor 1.1');
    expect(schemes[recommendation.index].withoutCrowd).toEqual([{ key: '/long', size: 9000, crowd: 1 }]);
    expect(warnings).toContain('--max-factor leaves 1 object without a crowd of 3: /long.');
  });

  test("gives the whole cost beside the padding's share", async () => {
    const { verdict } = await json('four.csv --algorithm pop');
    const heads = (verdict.wholeMultiplier - verdict.bandwidthMultiplier) * 3000;
    expect(heads).toBeGreaterThan(100);
    expect(heads).toBeLessThan(1024);
    expect(await text('four.csv --algorithm pop')).toMatch(/1\.2% more bytes \([\d.]+% more with headers\)/);
  });
});

describe('the table', () => {
  test('has a row for every algorithm, marks one, and gives its command and the cautions', async () => {
    const { stdout, stderr } = await run('many.csv --all');
    const rows = stdout.split('\n').filter((line) => / {2}(budget 5%, )?(factor \d|fixed rule)/.test(line));
    expect(rows.map((row) => row.slice(2).split(' ')[0])).toEqual(COMPARED_ALGORITHMS);
    expect(rows.filter((row) => row.startsWith('*'))).toEqual([expect.stringContaining('* budget ')]);
    expect(stdout).toContain('sizeveil serve --origin ORIGIN --catalog many.csv --algorithm budget --budget 5%');
    expect(stdout.replace(/\s+/g, ' ')).toMatch(
      /may grow to 2 times its size.*Large objects are hidden less well.*do not suit a CDN/,
    );
    expect(stdout).not.toContain('padme exceeds');
    expect(stderr).toBe('');
  });

  test('says when padme exceeds the factor, and when padding cannot help', async () => {
    const output = await text('tiny.csv --all');
    expect(output).toContain('padme exceeds the factor 1.1');
    expect(output).toContain('Protection would be poor within the default limits');
  });

  test('shows gzip clients first, and counts the unreadable lines', async () => {
    const output = await text('site --algorithm pop --logs access.log');
    expect(output).toMatch(/^An observer .*Clients that accept gzip.*Clients that do not/);
    expect(output).toContain('1 of 5 lines could not be read (the first: access.log, line 5)');
  });

  test.each(['', '--json'])('lets no key steer the terminal %s', async (flag) => {
    const { stdout } = await run(`hostile.csv --algorithm pop ${flag}`);
    expect(stdout).toContain(String.raw`/\u001b[2J\u009b\u202e.txt`);
    expect(stdout).toMatch(/^[\n -~]+$/);
  });
});

test.concurrent.each([
  ['', 'name a catalog file, a folder, a bucket or --logs'],
  ['bad.csv', 'bad.csv, line 2: the size "many" is not a number'],
  ['none.csv', 'none.csv: there is no such file'],
  ['empty', 'empty: it holds no objects'],
  ['four.csv --algorithm best', '"best" is none of pop, prp'],
  ['four.csv --max-factor 1,05', '"05" is not a factor'],
  ['four.csv --budget 5', 'ambiguous'],
  ['four.csv --algorithm pop --budget 5%', '--budget applies only to'],
  ['four.csv --crowd 5', 'A crowd of 5 is larger than the catalog'],
  ['four.csv --crowd 2.5', '"2.5" is not a whole number'],
  ['four.csv --crowd 2 --budget 5%', 'cannot keep to --budget'],
  ['four.csv --crowd 2 --algorithm pop', '--crowd applies only to'],
  ['four.csv --algorithm crowd', 'needs the size of a crowd'],
  ['four.csv --html ./four.csv', 'this plan uses the file already'],
  ['four.csv --html none/report.html', 'none/report.html: cannot write it'],
])('plan %s fails with: %s', async (line, message) => {
  const { code, stdout, stderr } = await run(line);
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toContain(message);
  expect(stderr.trim().split('\n')).toHaveLength(1);
});
