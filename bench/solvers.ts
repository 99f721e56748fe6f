import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readUnsplash } from '../test/scheme/catalogs.js';
import { lacksSharedData } from '../test/support/basics.js';
import { heavyTailedCatalog, PAPER_SCALE } from './catalogs.js';
import { median, printTable } from './figures.js';
import type { Sample } from './solvers-subject.js';

const SUBJECT_SCRIPT = fileURLToPath(new URL('solvers-subject.ts', import.meta.url));

/** How many rounds each subject takes part in. Those with targets get most. */
const ROUNDS = {
  sort: 5,
  pop: 5,
  prp: 5,
  'prp-ba': 3,
  budget: 2,
  'prp-budget': 2,
  'crowd 10': 3,
  'crowd 1000': 3,
  'plain pop': 1,
  'plain prp-ba': 1,
};
type Subject = keyof typeof ROUNDS;
const SUBJECTS = Object.keys(ROUNDS) as Subject[];

const TARGETS = { overSort: 3, tenfoldTime: 15, tenfoldMemory: 12, crowdSeconds: 1 };

interface Trial {
  readonly name: string;
  readonly file: string;
  readonly samples: Map<Subject, Sample[]>;
}

/** Times the solvers in dist, each run in a fresh process, and prints the tables. */
export function runSolverBench(): void {
  const folder = mkdtempSync(join(tmpdir(), 'sizeveil-bench-'));
  const trialOf = (name: string, { sizes, weights }: Record<'sizes' | 'weights', ArrayLike<number>>): Trial => {
    const file = join(folder, name);
    for (const column of [sizes, weights]) appendFileSync(file, new Uint8Array(Float64Array.from(column).buffer));
    const samples = new Map(SUBJECTS.map((subject) => [subject, []]));
    return { name: `${name}, ${sizes.length.toLocaleString('en')} objects`, file, samples };
  };
  try {
    const base = trialOf('Heavy-tailed', heavyTailedCatalog(PAPER_SCALE));
    const tenfold = trialOf('Heavy-tailed tenfold', heavyTailedCatalog(10 * PAPER_SCALE));
    const trials = [...(lacksSharedData ? [] : [trialOf('Unsplash', readUnsplash())]), base, tenfold];
    console.log('Solvers, at a factor of 1.1; the budget schemes at a factor of 2 and 5%. Medians, with the range.');
    console.log('"table" sorts and merges the sizes, and "solve" goes on from there. ~ marks an extrapolated time.');
    for (let round = 0; round < ROUNDS.sort; round++) {
      const subjects = SUBJECTS.filter((subject) => round < ROUNDS[subject]);
      if (round % 2 === 1) subjects.reverse();
      for (const trial of trials) for (const subject of subjects) trial.samples.get(subject)?.push(run(subject, trial));
    }
    for (const trial of trials) printTrial(trial);
    printTargets(base, tenfold);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function run(subject: Subject, { file }: Trial): Sample {
  const args = ['--import', import.meta.resolve('tsx'), SUBJECT_SCRIPT, subject, file];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' })) as Sample;
}

const solveMs = (sample: Sample): number => sample.ms;
const wholeMs = (sample: Sample): number => sample.ms + (sample.tableMs ?? 0);
const megabytes = (sample: Sample): number => sample.bytes / 1e6;
const figure = (value: number): string => Number(value.toPrecision(3)).toLocaleString('en');

function valuesOf(trial: Trial, subject: Subject, pick: (sample: Sample) => number): number[] {
  return (trial.samples.get(subject) ?? []).map(pick).sort((left, right) => left - right);
}

function medianOf(trial: Trial, subject: Subject, pick: (sample: Sample) => number): number {
  return median(valuesOf(trial, subject, pick));
}

function printTrial(trial: Trial): void {
  const sortMs = medianOf(trial, 'sort', solveMs);
  const rows = [...trial.samples].map(([subject, [{ estimated, tableMs, bits }]]) => {
    const times = valuesOf(trial, subject, solveMs).map(figure);
    const mark = estimated ? '~' : '';
    return [
      subject,
      mark + figure(medianOf(trial, subject, solveMs)) + (times.length > 1 ? ` (${times[0]} to ${times.at(-1)})` : ''),
      mark + figure(medianOf(trial, subject, solveMs) / sortMs),
      tableMs === undefined ? '' : figure(medianOf(trial, subject, (sample) => sample.tableMs ?? 0)),
      figure(medianOf(trial, subject, megabytes)),
      bits?.toFixed(4) ?? '',
    ];
  });
  printTable(trial.name, ['', 'solve, ms', 'over sort', 'table, ms', 'memory, MB', 'leakage, bits'], rows);
}

function printTargets(base: Trial, tenfold: Trial): void {
  const rowOf = (subject: Subject, what: string, value: number, most: number): string[] => [
    subject,
    what,
    figure(value),
    `${most}`,
    value <= most ? 'yes' : 'NO',
  ];
  const rows = (['pop', 'prp'] as const).flatMap((subject) => {
    const overSort = (pick: typeof solveMs): number => medianOf(base, subject, pick) / medianOf(base, 'sort', solveMs);
    const growth = (pick: typeof solveMs): number => medianOf(tenfold, subject, pick) / medianOf(base, subject, pick);
    const checks: [string, number, number][] = [
      ['solve, over sort', overSort(solveMs), TARGETS.overSort],
      ['table and solve, over sort', overSort(wholeMs), TARGETS.overSort],
      ['tenfold, time of table and solve', growth(wholeMs), TARGETS.tenfoldTime],
      ['tenfold, memory', growth(megabytes), TARGETS.tenfoldMemory],
    ];
    return checks.map((check) => rowOf(subject, ...check));
  });
  for (const subject of ['crowd 10', 'crowd 1000'] as const) {
    rows.push(
      rowOf(subject, 'table and solve, seconds', medianOf(base, subject, wholeMs) / 1000, TARGETS.crowdSeconds),
    );
  }
  printTable('Targets', ['', 'what', 'value', 'at most', 'met'], rows);
}
