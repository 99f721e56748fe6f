import { access, stat, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { Command } from 'commander';
import { badInput, printable, quoted } from '../catalog/bad-input.js';
import { writeCatalog } from '../catalog/files/write-catalog.js';
import { plannedWireShape } from '../config/groups/wire.js';
import { parseBytes, parsePercent } from '../config/values.js';
import { messageOf } from '../errors.js';
import { parseOrigin } from '../origin/spec.js';
import { candidatesOf } from '../plan/candidates.js';
import { makePlan } from '../plan/plan.js';
import { renderPlanJson } from '../report/plan-json.js';
import { renderPlanPage } from '../report/html/plan-page.js';
import { renderPlanText } from '../report/plan-text.js';
import { withProgress } from '../report/progress.js';
import { ALGORITHM_NAMES, type AlgorithmName } from '../scheme/settings.js';
import { flag, parseCrowd, parseFactor } from './flags.js';
import { type InputFlags, readPlanInput, withInputFlags } from './plan-input.js';

interface PlanFlags extends InputFlags {
  readonly algorithm?: AlgorithmName[];
  readonly maxFactor?: number[];
  readonly slack?: number;
  readonly budget?: number;
  readonly crowd?: number;
  readonly coverRequests?: boolean;
  readonly all?: boolean;
  readonly json?: boolean;
  readonly html?: string;
  readonly saveCatalog?: string;
}

function listFlag<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, ...text.split(',').map((item) => flag(parse)(item.trim()))];
}

function parseAlgorithm(text: string): AlgorithmName {
  const name = ALGORITHM_NAMES.find((known) => known === text.toLowerCase());
  if (!name) throw new RangeError(`${quoted(text)} is none of ${ALGORITHM_NAMES.join(', ')}`);
  return name;
}

/** Before the long work, and before an output can replace an input. */
async function checkOutputs(outputs: (string | undefined)[], inputs: (string | undefined)[]): Promise<void> {
  const identify = (path: string): Promise<string> =>
    stat(path).then(
      ({ dev, ino }) => `${dev}:${ino}`,
      () => resolve(path),
    );
  const used = await Promise.all(inputs.filter((path) => path !== undefined).map(identify));
  for (const file of outputs.filter((path) => path !== undefined)) {
    const identity = await identify(file);
    if (used.includes(identity)) throw badInput(file, 'this plan uses the file already; write to another');
    used.push(identity);
    await writing(file, access(dirname(file)));
  }
}

function writing(file: string, work: Promise<void>): Promise<void> {
  return work.catch((error) => {
    throw badInput(file, `cannot write it: ${printable(messageOf(error))}`);
  });
}

async function runPlan(source: string | undefined, flags: PlanFlags): Promise<void> {
  const { html, saveCatalog, slack, budget, crowd, coverRequests = false } = flags;
  const choices = { algorithms: flags.algorithm, maxFactors: flags.maxFactor, slack, budget, crowd };
  const candidates = candidatesOf(choices);
  await checkOutputs([html, saveCatalog], [source, flags.targets, ...(flags.logs ?? [])]);

  const read = await readPlanInput(source, flags);
  const input = { ...read, serve: { ...read.serve, coverRequests, catalog: saveCatalog ?? read.serve.catalog } };
  if (saveCatalog !== undefined) await writing(saveCatalog, writeCatalog(saveCatalog, input.catalog));
  const { origin, s3Endpoint: endpoint, s3Region: region } = input.serve;
  const wire = await plannedWireShape(origin === undefined ? undefined : parseOrigin(origin, { endpoint, region }), {
    coverRequests,
  });
  const plan = await withProgress('Solving', (update) => makePlan(input, wire, choices, candidates, update));
  if (html !== undefined) {
    await writing(html, writeFile(html, await withProgress('Sweeping', (update) => renderPlanPage(plan, update))));
  }
  const output = flags.json
    ? await withProgress('Measuring', (update) => renderPlanJson(plan, update))
    : renderPlanText(plan, flags.all) + (html === undefined ? '' : `\nThe full report is in ${printable(html)}.\n`);
  // A reader such as `head` may leave early.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  process.stdout.write(output);
}

export function planCommand(): Command {
  return withInputFlags(new Command('plan'))
    .description('compare what each scheme leaks and costs on your store, and recommend one')
    .option('--algorithm <names>', `any of ${ALGORITHM_NAMES.join(', ')} (default: all)`, listFlag(parseAlgorithm))
    .option(
      '--max-factor <factors>',
      'how far one object may grow (default: 1.1; 2 with a budget; none with a crowd)',
      listFlag(parseFactor),
    )
    .option('--slack <bytes>', 'room that every object has, whatever the factor', flag(parseBytes))
    .option('--budget <percent>', 'extra bandwidth for the budget schemes (default: 5%)', flag(parsePercent))
    .option('--crowd <count>', 'every object shares its padded size with this many, itself included', flag(parseCrowd))
    .option('--cover-requests', 'plan for serve --cover-requests')
    .option('--all', 'show every scheme in the table')
    .option('--json', 'print every measure as JSON')
    .option('--html <file>', 'also write a report with charts')
    .option('--save-catalog <file>', 'write the objects and their popularity for serve --catalog')
    .action(runPlan);
}
