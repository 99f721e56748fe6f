import { Argument, program } from 'commander';
import { cpus } from 'node:os';

interface Options {
  readonly rounds: number;
  readonly seconds: number;
  readonly only: RegExp;
}

const PARTS: Record<string, (options: Options) => Promise<void>> = {
  load: async (options) => (await import('./load.js')).runLoadBench(options),
  recompute: async ({ rounds }) => (await import('./recompute.js')).runRecomputeBench(rounds),
  solvers: async () => (await import('./solvers.js')).runSolverBench(),
  ranges: async () => (await import('./ranges.js')).runRangeBench(),
  fronts: async () => (await import('./fronts.js')).runFrontBench(),
  visits: async () => (await import('./visits.js')).runVisitsBench(),
  soak: async () => (await import('./soak.js')).runSoakBench(),
};

await program
  .name('npm run bench --')
  .addArgument(new Argument('[parts...]').choices(Object.keys(PARTS)).default(['load', 'recompute', 'solvers']))
  .option('--rounds <count>', 'rounds of load', Number, 7)
  .option('--seconds <count>', 'the length of one measurement of load', Number, 0.5)
  .option('--only <pattern>', 'only the load cases that match, such as "TLS 1 MB"', (text) => new RegExp(text), /./)
  .action(async (parts: string[], options: Options) => {
    console.log(
      `Node ${process.version} on ${cpus().length} cores of ${cpus()[0].model}. Figures are medians, with their range.`,
    );
    for (const part of parts) await PARTS[part](options);
  })
  .parseAsync();
