import { printable } from '../catalog/bad-input.js';
import { WORTHWHILE_GAIN } from '../observer/protection.js';
import { ASSUMED_BUDGET, hasLimit } from '../plan/candidates.js';
import { isAffordable, type Plan } from '../plan/plan.js';
import { keepsLimits, recommend } from '../plan/recommend.js';
import { takesBudget, type Settings } from '../scheme/settings.js';
import { counselOf, explainSwitches, optionalSteps, type Counsel } from './advice.js';
import { countOf, formatBudget, formatCount, formatPercent } from './format.js';
import { describeBytes, describeFeat, describeVisitScope, listKeys, present, type Line } from './scenarios.js';
import { byCommand, ORIGIN_PLACEHOLDER, schemeFlags, switchFlags } from './serve-command.js';
import { describeLimits } from './tables.js';

const TEXT_FILE = /\.(?:html?|css|m?js|json|svg|txt|xml)$/i;

export function describePopularity({ logs, weighted }: Plan): string {
  if (!logs) {
    return weighted
      ? "Popularity is from the catalog's weights."
      : 'No popularity was given, so all count as equally popular. Give access logs with --logs for real figures.';
  }
  const { files, lines, requests, unmatched, unrequested, unreadable, firstUnreadable } = logs;
  const first = firstUnreadable && ` (the first: ${printable(firstUnreadable.file)}, line ${firstUnreadable.line})`;
  return present([
    `Popularity is from ${countOf(requests - unmatched, 'request')} in ${countOf(files, 'log file')}.`,
    `${formatCount(unreadable)} of ${countOf(lines, 'line')} could not be read${first ?? ''}.`,
    unmatched > 0 && `Left out: ${countOf(unmatched, 'request')} for objects of unknown size.`,
    unrequested > 0 && `The logs never name ${countOf(unrequested, 'object')}, which count as rarely requested.`,
  ]).join(' ');
}

/** A scheme in plain words. */
function describeScheme({ algorithm, maxFactor, budget, crowd, maxGuess }: Settings): string {
  if (maxGuess !== undefined)
    return `the cheapest padding with which an observer is right at most ${formatBudget(maxGuess)} of the time`;
  if (crowd !== undefined) return `padding that gives every ${crowd} objects or more the same size`;
  if (budget !== undefined) return `padding that adds up to ${formatBudget(budget)} more bytes, where they hide most`;
  if (algorithm === 'padme') return 'padding that rounds sizes up by a fixed rule';
  return `padding that lets each object grow by up to ${formatBudget(maxFactor - 1)}`;
}

export function describeRecommendation(plan: Plan): string {
  const { candidates, recommended, gains, goal, videoCrowds, choices, passedOver } = plan;
  if (!gains) return 'Recommended: nothing. Padding would hide no more than is hidden already.';
  const scheme =
    goal?.met === false
      ? 'the cheapest padding that hides about as much as any can'
      : describeScheme(candidates[recommended]);
  const videos = videoCrowds ? `, with videos in groups of ${videoCrowds.table.crowd} that look alike` : '';
  const isLimited = hasLimit(choices) && !passedOver && !goal;
  return `Recommended${isLimited ? ' within your limits' : ''}: ${scheme}${videos}. The figures above are for this command.`;
}

/** Why the recommendation goes past the limits. */
export function describePassedOver({ passedOver, choices }: Plan): string | undefined {
  if (!passedOver) return undefined;
  const { scenario, guessProbability } = passedOver.observation.headline;
  const limits = `${hasLimit(choices) ? 'your' : 'the default'} limits (${describeLimits(passedOver.settings)})`;
  return `Protection would be poor within ${limits}: ${describeFeat(scenario, guessProbability)}.`;
}

function crowdWarning({ main, recommended }: Plan): Line {
  const { crowd, withoutCrowd = [] } = main.detail(main.schemes[recommended]);
  if (withoutCrowd.length === 0) return undefined;
  const keys = listKeys(withoutCrowd.map(({ key }) => key));
  return `--max-factor leaves ${countOf(withoutCrowd.length, 'object')} without a crowd of ${crowd}: ${keys}.`;
}

export const counselFor = (plan: Plan): Counsel | undefined => counselOf(plan, byCommand(plan.serve));

/** What the operator must know before trusting the recommendation, beside the verdict. */
export function warningsOf(plan: Plan): string[] {
  const { main, recommended, choices, logs, passedOver } = plan;
  return present([
    ...(plan.warnings ?? []),
    ...(plan.videoCrowds?.warnings ?? []),
    choices.videoCrowd !== undefined &&
      !plan.videoCrowds &&
      '--video-crowd has no effect, because no HLS videos were found.',
    !passedOver &&
      !plan.goal &&
      !keepsLimits(main.schemes[recommended].summary, choices) &&
      'None of the algorithms compared keeps within your limits.',
    logs &&
      2 * logs.unreadable > logs.lines &&
      'Most lines of the logs could not be read. --logs takes every path after it, so name the site or folder first.',
    crowdWarning(plan),
  ]);
}

function budgetNote({ main, recommended, choices }: Plan): Line {
  const solved = [main.schemes[recommended], ...main.schemes].find(
    ({ summary }) => takesBudget(summary.algorithm) && summary.maxGuess === undefined,
  );
  if (!solved) return undefined;
  const { maxFactor } = solved.summary;
  const bands = main.bySize(solved);
  const crowd = Math.round(bands.at(-1)!.crowd);
  return present([
    choices.budget === undefined && `With no --budget given, a budget of ${formatBudget(ASSUMED_BUDGET)} is assumed.`,
    `A budget goes mostly to small objects, which are cheap to hide, and one may grow to ${maxFactor} times its size.`,
    `The smallest tenth of the objects grow by ${formatPercent(bands[0].overhead - 1)}.`,
    'Large objects are hidden less well:',
    crowd > 1
      ? `each of the largest 1% has the same padded size as about ${countOf(crowd - 1, 'other object')}.`
      : 'most of the largest 1% have a padded size that no other object has.',
  ]).join(' ');
}

function perRequestNote({ main, recommended, choices }: Plan): Line {
  const drawn = main.schemes.map(({ summary }) => summary).filter(({ mode }) => mode === 'per-request');
  if (drawn.length === 0) return undefined;
  const best = recommend(drawn, choices);
  const gain = main.schemes[recommended].summary.guessProbability - best.guessProbability;
  const caution =
    `Per-request algorithms (${[...new Set(drawn.map(({ algorithm }) => algorithm))].join(', ')}) pick a random size for each response. ` +
    'They do not suit a CDN, which caches one of the sizes, nor clients that fetch one object many times.';
  return gain >= WORTHWHILE_GAIN && keepsLimits(best, choices)
    ? `${caution} If you have neither, \`${schemeFlags(best)}\` lowers "Guessed" to ${formatPercent(best.guessProbability)}.`
    : caution;
}

function padmeNote({ identity, gzip }: Plan): Line {
  const over = [...identity.schemes, ...(gzip?.schemes ?? [])]
    .map(({ summary }) => summary)
    .filter(({ algorithm, exceedsFactor }) => algorithm === 'padme' && exceedsFactor);
  if (over.length === 0) return undefined;
  const factors = [...new Set(over.map(({ maxFactor }) => maxFactor))].join(', ');
  const worst = formatPercent(Math.max(...over.map(({ maxOverhead }) => maxOverhead)) - 1);
  return `padme exceeds the factor ${factors}: it ignores --max-factor, and one object grows by ${worst}.`;
}

function compressionNote({ catalog, gzip, serve }: Plan): Line {
  return (
    serve.compress &&
    !gzip &&
    catalog.keys.some((key) => TEXT_FILE.test(key)) &&
    'serve compresses text before it pads, so its figures will differ. To plan on compressed sizes, give a folder, a site or a catalog with gzip_size.'
  );
}

/** What the `serve` command means, and how to complete it. */
export function commandNotes(plan: Plan): string[] {
  const { serve, logs, gains, passedOver, choices, advice } = plan;
  if (!gains) return [];
  return present([
    !hasLimit(choices) &&
      advice.length > 0 &&
      !isAffordable(advice[0]) &&
      'Better protection would more than double the bytes. If you can afford that, use the command in the warning.',
    serve.origin === undefined &&
      `Replace ${ORIGIN_PLACEHOLDER} with the folder, URL or bucket that holds the objects.`,
    Object.values(serve.otherFlags ?? {}).includes('KEY.pem') &&
      'Replace the two .pem files with your certificate and its key.',
    ...(passedOver ? explainSwitches(switchFlags({ ...serve, crawl: false })) : []),
    logs &&
      serve.catalog === undefined &&
      "serve learns popularity from traffic. To start it from the logs' counts, plan with --save-catalog FILE.",
  ]);
}

/** Other ways to go, where the recommendation calls for no warning. */
export function optionsOf(plan: Plan): string[] {
  const { serve, gains, cheapest } = plan;
  if (!gains || counselFor(plan)) return [];
  return present([
    ...optionalSteps(plan),
    cheapest &&
      `For the cheapest padding that is not poor, at ${describeBytes(cheapest.observation.cost!)}, where ` +
        `${describeFeat(cheapest.observation.headline.scenario, cheapest.observation.headline.guessProbability)}, ` +
        `${byCommand(serve)(cheapest.settings)}.`,
  ]);
}

/** Without `all`, it leaves out the schemes that the short table does. */
export function notesOf(plan: Plan, all = true): string[] {
  const isOfAll = all || plan.choices.algorithms !== undefined;
  return present([
    ...(plan.notes ?? []),
    plan.visits && describeVisitScope(plan.visits),
    isOfAll && plan.videoCrowds && 'The table of algorithms leaves out the groups of videos.',
    (isOfAll || (!plan.goal && takesBudget(plan.candidates[plan.recommended].algorithm))) && budgetNote(plan),
    isOfAll && perRequestNote(plan),
    isOfAll && padmeNote(plan),
    compressionNote(plan),
  ]);
}
