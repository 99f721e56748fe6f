import { access, stat, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { Command, Option } from 'commander';
import { badInput, printable, quoted } from '../catalog/bad-input.js';
import { ENCODINGS, type Encoding } from '../catalog/catalog.js';
import { readSequences } from '../catalog/files/read-sequences.js';
import { writeCatalog } from '../catalog/files/write-catalog.js';
import { plannedHeadLength } from '../config/groups/wire.js';
import { badConfig } from '../config/validate.js';
import { parseBytes, parsePercent } from '../config/values.js';
import { messageOf } from '../errors.js';
import { parseOrigin } from '../origin/spec.js';
import { candidatesOf, goalOf, hasLimit, type Choices } from '../plan/candidates.js';
import { isAffordable, makePlan, type Plan, type PlanInput, type PlannedDeployment } from '../plan/plan.js';
import { renderPlanJson } from '../report/plan-json.js';
import { renderPlanPage } from '../report/html/plan-page.js';
import { renderPlanText } from '../report/plan-text.js';
import { withProgress } from '../report/progress.js';
import { ALGORITHM_NAMES, type AlgorithmName } from '../scheme/settings.js';
import { MAX_VIDEO_CROWD } from '../video/grouping.js';
import { RECORD_BLOCK } from '../wire/carriers/records.js';
import { flag, helpOpening, parseCrowd, parseFactor } from './flags.js';
import { type InputFlags, readPlanInput, withInputFlags } from './plan-input.js';

interface PlanFlags extends InputFlags, Omit<Choices, 'algorithms' | 'maxFactors'> {
  readonly algorithm?: AlgorithmName[];
  readonly maxFactor?: number[];
  readonly sequences?: string;
  readonly position: 'edge' | 'cdn';
  readonly client: Encoding;
  readonly tls?: boolean;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly http2?: boolean;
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

function parseVideoCrowd(text: string): number {
  const crowd = /^\d+$/.test(text) ? Number(text) : 0;
  if (crowd >= 2 && crowd <= MAX_VIDEO_CROWD) return crowd;
  throw new RangeError(`${quoted(text)} is not a whole number of videos from 2 to ${MAX_VIDEO_CROWD}`);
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

async function deploymentOf(flags: PlanFlags, serve: PlanInput['serve']): Promise<PlannedDeployment> {
  const { position, client, coverRequests = false } = flags;
  const tls = Boolean(flags.tls ?? flags.tlsCert ?? flags.http2) && position === 'edge';
  const { origin, s3Endpoint: endpoint, s3Region: region } = serve;
  const spec = origin === undefined ? undefined : parseOrigin(origin, { endpoint, region });
  const headLength = await plannedHeadLength(spec, coverRequests);
  // A CDN offers HTTP/2, and browsers take it.
  const http2 = client === 'gzip' && (position === 'cdn' || flags.http2 === true);
  // OpenSSL fills every record, also where the padding itself is in a wrapper.
  const wire = { headLength, tls, recordBlock: tls ? RECORD_BLOCK : undefined };
  return { position, tls, http2, client, coverRequests, wire };
}

async function planFor(read: PlanInput, flags: PlanFlags, choices: Choices): Promise<Plan> {
  const { saveCatalog, coverRequests = false, position, targets } = flags;
  const otherFlags = {
    position: position === 'edge' ? undefined : position,
    'tls-cert': flags.tlsCert ?? (position === 'edge' && (flags.tls ?? flags.http2) ? 'CERTIFICATE.pem' : undefined),
    'tls-key':
      flags.tlsKey ?? (position === 'edge' && (flags.tls ?? flags.http2 ?? flags.tlsCert) ? 'KEY.pem' : undefined),
    http2: (position === 'edge' && flags.http2) || undefined,
    sequences: flags.sequences,
    targets,
  };
  const serve = { ...read.serve, coverRequests, catalog: saveCatalog ?? read.serve.catalog, otherFlags };
  const sequences = flags.sequences === undefined ? undefined : await readSequences(flags.sequences, read.catalog);
  const deployment = await deploymentOf(flags, serve);
  const input = { ...read, serve, sequences };
  return withProgress('Solving', (update) => makePlan(input, deployment, choices, update));
}

/**
 * With no limit given, a site that is poor without --cover-requests or --inline-images is planned again with them.
 * Where every setting is poor, it is planned for the lowest limit that can be met.
 */
async function recommendedPlan(source: string | undefined, flags: PlanFlags, choices: Choices): Promise<Plan> {
  const read = await readPlanInput(source, flags);
  const plan = await planFor(read, flags, choices);
  const [advice] = plan.advice;
  if (hasLimit(choices) || !advice || !isAffordable(advice) || !plan.site) return plan;
  const { headline, missesGoal, gain, settings } = advice;
  const isClosest = headline.poor && !missesGoal && gain.from === plan.observation.headline.guessProbability;
  if (headline.poor && !isClosest) return plan;
  const more = { ...flags, coverRequests: advice.coverRequests, inlineImages: advice.inlineImages };
  const needsPages = advice.inlineImages && !flags.inlineImages;
  // Reading the pages again would repeat a browser's recording, or need logs that came through a pipe.
  if (needsPages && ('browser' in flags || flags.logs?.some((file) => file.startsWith('/dev/')))) return plan;
  const goal = isClosest ? { ...choices, maxGuess: settings.maxGuess } : choices;
  const better = await planFor(needsPages ? await readPlanInput(source, more) : read, more, goal);
  const passedOver = { settings: plan.candidates[plan.recommended], observation: plan.observation };
  if (isClosest) return better.goal?.met ? { ...better, choices, passedOver } : plan;
  return better.observation.headline.poor ? plan : { ...better, passedOver };
}

async function runPlan(source: string | undefined, flags: PlanFlags): Promise<void> {
  const { html, saveCatalog, maxGuess } = flags;
  const choices: Choices = { ...flags, algorithms: flags.algorithm, maxFactors: flags.maxFactor };
  // These check the choices, before the long work.
  goalOf(choices);
  candidatesOf(choices);
  if (flags.position === 'cdn' && flags.tls)
    throw badConfig('with --position cdn it is the CDN that serves HTTPS, so leave out --tls');
  await checkOutputs([html, saveCatalog], [source, flags.targets, flags.sequences, ...(flags.logs ?? [])]);

  const plan = await recommendedPlan(source, flags, choices);
  if (saveCatalog !== undefined) await writing(saveCatalog, writeCatalog(saveCatalog, plan.catalog));
  if (html !== undefined) {
    const page = await withProgress('Drawing the charts', (update) => renderPlanPage(plan, update));
    await writing(html, writeFile(html, page));
  }
  const output = flags.json
    ? await withProgress('Measuring', (update) => renderPlanJson(plan, update))
    : renderPlanText(plan, flags.all) + (html === undefined ? '' : `\nThe full report is in ${printable(html)}.\n`);
  // A reader such as `head` may leave early.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  process.stdout.write(output);
  if (maxGuess !== undefined && !plan.goal?.met) process.exitCode = 1;
}

const OPENING = helpOpening(
  `Shows how often an observer of the encrypted traffic can tell which of your
pages or files was fetched, and prints the serve command that would hide them.`,
  [
    ['--max-guess <percent>', 'how often an observer may guess right, such as 30%'],
    ['--cover-requests', 'also hide the length of each URL, with a cookie'],
    ['--inline-images', "put each page's images into its HTML"],
    ['--logs <files...>', 'access logs, which show what is popular'],
    ['--html <file>', 'also write a report with charts'],
  ],
  'sizeveil plan https://example.org --html report.html',
);

export function planCommand(): Command {
  return withInputFlags(new Command('plan').optionsGroup('What to read:'))
    .summary('find out what a site gives away, and how to pad it')
    .addHelpText('before', OPENING)
    .optionsGroup('How much to pad:')
    .option(
      '--max-guess <percent>',
      'find the cheapest padding with which an observer guesses right at most this often',
      flag(parsePercent),
    )
    .option('--algorithm <names>', `any of ${ALGORITHM_NAMES.join(', ')} (default: all)`, listFlag(parseAlgorithm))
    .option(
      '--max-factor <factors>',
      'no object grows to more than this many times its size (default: 1.1; 2 with a budget; none with a crowd or --max-guess)',
      listFlag(parseFactor),
    )
    .option('--slack <bytes>', 'any object may grow by this many bytes, even past --max-factor', flag(parseBytes))
    .option(
      '--budget <percent>',
      'the extra traffic to spend on padding; with --max-guess, the most to spend',
      flag(parsePercent),
    )
    .option('--crowd <count>', 'pad so that at least this many objects share each size', flag(parseCrowd))
    .option('--video-crowd <count>', 'pad HLS videos so that this many look alike', flag(parseVideoCrowd))
    .option('--sequences <file>', 'objects that are fetched together: on each line, an optional weight and then paths')
    .optionsGroup('How it will be served:')
    .addOption(
      new Option(
        '--position <position>',
        'edge if clients connect to sizeveil itself; cdn if a CDN or proxy in front handles HTTPS',
      )
        .choices(['edge', 'cdn'])
        .default('edge'),
    )
    .addOption(
      new Option('--client <kind>', 'gzip is a browser; identity is a program such as apt or ffmpeg')
        .choices(ENCODINGS)
        .default('gzip'),
    )
    .option('--tls', 'sizeveil itself will serve HTTPS')
    .option('--no-tls', 'sizeveil will serve plain HTTP (the default)')
    .option('--tls-cert <file>', 'the same as --tls, and the file goes into the suggested command')
    .option('--tls-key <file>', "the certificate's key, for the suggested command")
    .option('--http2', 'plan for serve --http2')
    .option('--cover-requests', 'plan for serve --cover-requests')
    .optionsGroup('Output:')
    .option('--all', 'compare every algorithm in a table')
    .option('--json', 'print every measure as JSON')
    .option('--html <file>', 'also write a report with charts')
    .option('--save-catalog <file>', 'write the objects and their popularity for serve --catalog')
    .action(runPlan);
}
