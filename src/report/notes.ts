import { printable } from '../catalog/bad-input.js';
import type { LogReport } from '../catalog/files/popularity.js';
import { takesBudget } from '../scheme/settings.js';
import { ASSUMED_BUDGET } from '../plan/candidates.js';
import { countOf, formatBits, formatBudget, formatCount, formatPercent } from './format.js';
import type { Plan } from '../plan/plan.js';
import { keepsLimits, NEGLIGIBLE_BITS, recommend } from '../plan/recommend.js';
import { commandsFor, ORIGIN_PLACEHOLDER, schemeFlags } from './serve-command.js';
import { schemeLabel } from './tables.js';
import { describeExposure, protectionWarning } from './verdict.js';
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
    unrequested > 0 && `Covered at a small weight: ${countOf(unrequested, 'object')} that the logs never name.`,
  ]).join(' ');
}

export function describePopularity({ logs, weighted }: Plan): string {
  if (logs) return describeLogs(logs);
  return weighted
    ? "Popularity is from the catalog's weights."
    : 'No popularity was given, so all objects count as equally popular; --logs gives real figures.';
}

export function describeRecommendation({ main, gzip, recommended, gains }: Plan): string {
  const scheme = main.schemes[recommended].summary;
  const leakage = `the leakage${gzip ? ' to gzip clients' : ''}`;
  if (!gains)
    return `nothing. No scheme compared takes ${leakage} below the ${formatBits(main.unpaddedBits)} bits that it is without padding.`;
  const promise = scheme.shortOfCrowd === 0 ? `puts every object in a crowd of ${scheme.crowd} or more, and ` : '';
  return `${schemeLabel(scheme)} ${promise}takes ${leakage} from ${formatBits(main.unpaddedBits)} to ${formatBits(scheme.mutualInformation)} bits.`;
}

function passedOverWarning({ passedOver, choices, candidates, recommended }: Plan): Note {
  if (!passedOver) return undefined;
  const isLimited = Object.values({ ...choices, slack: undefined }).some((choice) => choice !== undefined);
  return (
    `Protection is poor within ${isLimited ? 'your' : 'the default'} limits: with ${schemeLabel(passedOver)}, the best ` +
    `of them, ${describeExposure(passedOver)}. So ${schemeFlags(candidates[recommended])} is recommended, which goes past them.`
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
    !passedOver &&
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
  const solved = [main.schemes[recommended], ...main.schemes].find(({ summary }) => takesBudget(summary.algorithm));
  if (!solved) return undefined;
  const { algorithm, maxFactor } = solved.summary;
  const bands = main.bySize(solved);
  const pop = main.schemes.findLast(({ summary }) => summary.algorithm === 'pop');
  const crowd = (of: typeof bands): string => formatCount(Math.round(of.at(-1)!.crowd));
  return present([
    choices.budget === undefined && `With no --budget, the budget schemes assume ${formatBudget(ASSUMED_BUDGET)}.`,
    `Budget schemes may ${maxFactor === 2 ? 'double' : `multiply by ${maxFactor}`} a small object and give the largest`,
    `thinner cover: under ${algorithm} the smallest 10% grow by ${formatPercent(bands[0].overhead - 1)},`,
    `and the largest 1% hide in crowds of ${crowd(bands)}${pop ? ` (pop: ${crowd(main.bySize(pop))})` : ''}.`,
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
    ? `${caution} With neither, save ${formatBits(gain)} bits more by ${schemeFlags(best)}.`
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
    'serve compresses text for gzip clients and solves on those sizes, which plan knows for a folder, a crawl or a catalog with gzip_size.'
  );
}

/** How to complete the `serve` command. */
export function commandNotes({ serve, logs, gains, visits }: Plan): string[] {
  if (!gains) return [];
  return present([
    visits && describeVisitFlags(visits),
    serve.origin === undefined &&
      `Replace ${ORIGIN_PLACEHOLDER} with the folder, URL or bucket that holds the objects.`,
    logs &&
      serve.catalog === undefined &&
      "serve learns popularity from traffic. To start it from the logs' counts, plan with --save-catalog FILE.",
  ]);
}

/** Without `all`, it leaves out the schemes that the short table does. */
export function notesOf(plan: Plan, all = true): string[] {
  const { leakageWithRequestLength, aloneCount } = plan.main.detail(plan.main.schemes[plan.recommended]);
  const isOfAll = all || plan.choices.algorithms !== undefined;
  return present([
    ...(plan.notes ?? []),
    plan.visits && describeVisitScope(plan.visits),
    !plan.serve.coverRequests &&
      `An observer who also sees the request's length learns ${formatBits(leakageWithRequestLength)} bits.`,
    aloneCount > 0 && `Alone at a padded size, and so not hidden at all: ${countOf(aloneCount, 'object')}.`,
    (isOfAll || takesBudget(plan.candidates[plan.recommended].algorithm)) && budgetNote(plan),
    isOfAll && perRequestNote(plan),
    isOfAll && padmeNote(plan),
    compressionNote(plan),
  ]);
}
