import { Argument, Option, program } from 'commander';
import { cpus } from 'node:os';
import type { LoadOptions } from './load.js';

type Options = LoadOptions & { readonly pages: number };

const PARTS: Record<string, (options: Options) => Promise<void>> = {
  load: async (options) => (await import('./load.js')).runLoadBench(options),
  pages: async (options) => (await import('./pages.js')).runPagesBench(options),
  recompute: async ({ rounds }) => (await import('./recompute.js')).runRecomputeBench(rounds),
  solvers: async () => (await import('./solvers.js')).runSolverBench(),
  ranges: async () => (await import('./ranges.js')).runRangeBench(),
  fronts: async () => (await import('./fronts.js')).runFrontBench(),
  visits: async (options) => (await import('./visits.js')).runVisitsBench(options),
  programs: async (options) => (await import('./programs.js')).runProgramsBench(options),
  goals: async (options) => (await import('./goals.js')).runGoalsBench(options),
  recipes: async (options) => (await import('./recipes.js')).runRecipesBench(options),
  soak: async ({ only }) => (await import('./soak.js')).runSoakBench(only),
  video: async () => (await import('./video.js')).runVideoBench(),
  blocks: async (options) => (await import('./blocks.js')).runBlockBench(options),
};

await program
  .name('npm run bench --')
  .addArgument(
    new Argument('[parts...]').choices(Object.keys(PARTS)).default(['load', 'pages', 'recompute', 'solvers']),
  )
  .option('--rounds <count>', 'rounds of load', Number, 5)
  .option('--seconds <count>', 'the length of one measurement of load', Number, 2)
  .option('--only <pattern>', 'only the cases that match, such as "TLS 1 MB"', (text) => new RegExp(text), /./)
  .option('--pages <count>', 'the most pages of a site that visits serves and opens', Number, 150)
  .option('--subjects <pattern>', 'only the subjects of load that match', (text) => new RegExp(text), /./)
  .addOption(new Option('--driver <name>', 'what makes the load').choices(['wrk', 'autocannon']).default('wrk'))
  .action(async (parts: string[], options: Options) => {
    console.log(
      `Node ${process.version} on ${cpus().length} cores of ${cpus()[0].model}. Figures are medians, with their range.`,
    );
    for (const part of parts) await PARTS[part](options);
  })
  .parseAsync();
