import { printable } from '../catalog/bad-input.js';
import type { LogReport } from '../catalog/files/popularity.js';
import { takesBudget, type Settings } from '../scheme/settings.js';
import { ASSUMED_BUDGET, hasLimit } from '../plan/candidates.js';
import { countOf, formatBits, formatBudget, formatCount, formatPercent } from './format.js';
import type { Plan } from '../plan/plan.js';
import { keepsLimits, NEGLIGIBLE_BITS, recommend } from '../plan/recommend.js';
import { commandsFor, ORIGIN_PLACEHOLDER, schemeFlags, switchFlags } from './serve-command.js';
import { describeBytes, describeFeat } from './scenarios.js';
import { protectionWarning } from './verdict.js';
import { describeVisitFlags, describeVisitScope } from './visits.js';

const NAMED_OBJECTS = 10;
const TEXT_FILE = /\.(?:html?|css|m?js|json|svg|txt|xml)$/i;

type Note = string | false | undefined;

const present = (notes: Note[]): string[] => notes.filter((note) => typeof note === 'string');

function describeLogs({
  files,
  lines,
  requests,
  unmatched,
  unrequested,
  unreadable,
  firstUnreadable,
}: LogReport): string {
  const first = firstUnreadable && ` (the first: ${printable(firstUnreadable.file)}, line ${firstUnreadable.line})`;
  return present([
    `Popularity is from ${countOf(requests - unmatched, 'request')} in ${countOf(files, 'log file')}.`,
    `${formatCount(unreadable)} of ${countOf(lines, 'line')} could not be read${first ?? ''}.`,
    unmatched > 0 && `Left out: ${countOf(unmatched, 'request')} for objects of unknown size.`,
    unrequested > 0 && `The logs never name ${countOf(unrequested, 'object')}, which count as rarely requested.`,
  ]).join(' ');
}

export function describePopularity({ logs, weighted }: Plan): string {
  if (logs) return describeLogs(logs);
  return weighted
    ? "Popularity is from the catalog's weights."
    : 'No popularity was given, so all objects count as equally popular; --logs gives real figures.';
}

/** A scheme in plain words. */
function describeScheme({ algorithm, maxFactor, budget, crowd, maxGuess }: Settings): string {
  if (maxGuess !== undefined) return `the cheapest padding that keeps right guesses to ${formatBudget(maxGuess)}`;
  if (crowd !== undefined) return `padding that gives every ${crowd} objects or more one size`;
  if (budget !== undefined)
    return `${algorithm}, which spends up to ${formatBudget(budget)} more bytes where they hide most`;
  if (algorithm === 'padme') return 'padme, which rounds sizes by a fixed rule';
  return `${algorithm}, which lets each object grow by up to ${formatBudget(maxFactor - 1)}`;
}

export function describeRecommendation({ candidates, recommended, gains, goal, videoCrowds }: Plan): string {
  if (!gains) return 'nothing. No scheme that was compared hides more than no padding does.';
  const scheme =
    goal?.met === false ? 'the cheapest padding that comes near the floor' : describeScheme(candidates[recommended]);
  return `${scheme}${videoCrowds ? `, with videos in groups of ${videoCrowds.table.crowd}` : ''}.`;
}

function passedOverWarning({ passedOver, choices, candidates, recommended, serve }: Plan): Note {
  if (!passedOver) return undefined;
  const { scenario, guessProbability } = passedOver.observation.headline;
  const flags = [schemeFlags(candidates[recommended]), ...switchFlags({ ...serve, crawl: false })].join(' ');
  return (
    `Protection is poor within ${hasLimit(choices) ? 'your' : 'the default'} limits: an ${describeFeat(scenario, guessProbability)}. ` +
    `That is why ${flags} is recommended.${serve.inlineImages ? " Inlining images changes the pages' bytes." : ''}`
  );
}

function crowdWarning({ main, recommended }: Plan): Note {
  const { crowd, withoutCrowd = [] } = main.detail(main.schemes[recommended]);
  if (withoutCrowd.length === 0) return undefined;
  const names = withoutCrowd.slice(0, NAMED_OBJECTS).map(({ key }) => printable(key));
  const rest = withoutCrowd.length > names.length ? ', and more that --json lists' : '';
  return `--max-factor leaves ${countOf(withoutCrowd.length, 'object')} without a crowd of ${crowd}: ${names.join(', ')}${rest}.`;
}

/** What the operator must know before trusting the recommendation. */
export function warningsOf(plan: Plan): string[] {
  const { main, recommended, choices, logs, passedOver, serve } = plan;
  return present([
    ...(plan.warnings ?? []),
    ...(plan.videoCrowds?.warnings ?? []),
    choices.videoCrowd !== undefined &&
      !plan.videoCrowds &&
      '--video-crowd has no effect, because no HLS titles were found.',
    !passedOver &&
      !plan.goal &&
      !keepsLimits(main.schemes[recommended].summary, choices) &&
      'None of the schemes compared keeps within your limits.',
    logs &&
      2 * logs.unreadable > logs.lines &&
      'Most lines of the logs could not be read. --logs takes every path after it, so name the store first.',
    passedOverWarning(plan),
    crowdWarning(plan),
    protectionWarning(plan, commandsFor(serve)),
  ]);
}

function budgetNote({ main, recommended, choices }: Plan): Note {
  const solved = [main.schemes[recommended], ...main.schemes].find(
    ({ summary }) => takesBudget(summary.algorithm) && summary.maxGuess === undefined,
  );
  if (!solved) return undefined;
  const { algorithm, maxFactor } = solved.summary;
  const bands = main.bySize(solved);
  const crowd = Math.round(bands.at(-1)!.crowd);
  return present([
    choices.budget === undefined && `With no --budget, the budget schemes assume ${formatBudget(ASSUMED_BUDGET)}.`,
    `Budget schemes may ${maxFactor === 2 ? 'double' : `multiply by ${maxFactor}`} a small object, and hide large objects less well.`,
    `Under ${algorithm}, the smallest 10% of the objects grow by ${formatPercent(bands[0].overhead - 1)}.`,
    crowd > 1
      ? `Each of the largest 1% looks like about ${countOf(crowd - 1, 'other')}.`
      : 'Most of the largest 1% look like no other object.',
  ]).join(' ');
}

function perRequestNote({ main, recommended, choices }: Plan): Note {
  const drawn = main.schemes.map(({ summary }) => summary).filter(({ mode }) => mode === 'per-request');
  if (drawn.length === 0) return undefined;
  const best = recommend(drawn, choices);
  const gain = main.schemes[recommended].summary.mutualInformation - best.mutualInformation;
  const caution =
    'Per-request schemes do not suit a CDN, which caches one draw, nor clients that fetch one object many times.';
  return gain > NEGLIGIBLE_BITS && keepsLimits(best, choices)
    ? `${caution} If you have neither, ${schemeFlags(best)} leaks ${formatBits(gain)} bits less.`
    : caution;
}

function padmeNote({ identity, gzip }: Plan): Note {
  const over = [...identity.schemes, ...(gzip?.schemes ?? [])]
    .map(({ summary }) => summary)
    .filter(({ algorithm, exceedsFactor }) => algorithm === 'padme' && exceedsFactor);
  if (over.length === 0) return undefined;
  const factors = [...new Set(over.map(({ maxFactor }) => maxFactor))].join(', ');
  const worst = formatPercent(Math.max(...over.map(({ maxOverhead }) => maxOverhead)) - 1);
  return `padme exceeds the factor ${factors}: it ignores the limit, and one object grows by ${worst}.`;
}

function compressionNote({ catalog, gzip, serve }: Plan): Note {
  return (
    serve.compress &&
    !gzip &&
    catalog.keys.some((key) => TEXT_FILE.test(key)) &&
    'serve compresses text before it pads, so its figures will differ. To plan on compressed sizes, give a folder, a site or a catalog with gzip_size.'
  );
}

/** How to complete the `serve` command. */
export function commandNotes({ serve, logs, gains, visits, advice, cheapest }: Plan): string[] {
  if (!gains) return [];
  return present([
    visits && advice.length === 0 && describeVisitFlags(visits),
    cheapest &&
      `The cheapest setting that is not poor is ${schemeFlags(cheapest.settings)}, for ${describeBytes(cheapest.observation.cost!)}.`,
    Object.values(serve.otherFlags ?? {}).includes('KEY.pem') &&
      'Replace the two .pem files with your certificate and its key.',
    serve.origin === undefined &&
      `Replace ${ORIGIN_PLACEHOLDER} with the folder, URL or bucket that holds the objects.`,
    logs &&
      serve.catalog === undefined &&
      "serve learns popularity from traffic. To start it from the logs' counts, plan with --save-catalog FILE.",
  ]);
}

/** Without `all`, it leaves out the schemes that the short table does. */
export function notesOf(plan: Plan, all = true): string[] {
  const isOfAll = all || plan.choices.algorithms !== undefined;
  return present([
    ...(plan.notes ?? []),
    plan.visits && describeVisitScope(plan.visits),
    plan.videoCrowds && 'The table of schemes is for the ladder alone, without the groups of videos.',
    (isOfAll || (!plan.goal && takesBudget(plan.candidates[plan.recommended].algorithm))) && budgetNote(plan),
    isOfAll && perRequestNote(plan),
    isOfAll && padmeNote(plan),
    compressionNote(plan),
  ]);
}
