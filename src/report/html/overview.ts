import { type Observation, type ReaderCost, SCENARIO_NAMES } from '../../observer/observation.js';
import type { CurvePoint } from '../../observer/search.js';
import { formatGrowth, formatPercent } from '../format.js';
import {
  caveatsOf,
  describeHeadline,
  describeNamed,
  describeReaderCost,
  LEVEL_TITLES,
  nounOf,
  present,
  SCENARIO_TITLES,
} from '../scenarios.js';
import { namedTable } from '../tables.js';
import { curvePicture } from './curve.js';
import { markup, type Markup } from './markup.js';
import { card, htmlTable, paragraphs } from './page.js';

/** Undefined until it has been worked out. */
type Curve = readonly CurvePoint[] | undefined;

export const UNKNOWN_LEVEL_TITLE = 'Not known yet';

/** What a reader pays, in a few words. */
export function describeWholeCost({ multiplier, wholeMultiplier = multiplier, arrivalMultiplier }: ReaderCost): string {
  return arrivalMultiplier ? `${formatGrowth(arrivalMultiplier)} on arrival` : `${formatGrowth(wholeMultiplier)} bytes`;
}

function answer(question: string, look: string, short: Markup | string, content: Markup): Markup {
  return markup`<section class="card answer ${look}"><h2>${question}</h2>${short && markup`<strong>${short}</strong>`}${content}</section>\n`;
}

function bar(look: string, label: string, share: number): Markup {
  return markup`<div class="bar ${look}" role="img" aria-label="${label}: ${formatPercent(share)}"><div><i style="width: ${(share * 100).toFixed(1)}%"></i></div><span>${formatPercent(share)}</span></div>`;
}

function scenarioBars({ scenarios }: Observation): Markup {
  const rows = SCENARIO_NAMES.map((name) => {
    const figures = scenarios[name];
    if (!figures) return undefined;
    return markup`<div class="scenario" data-scenario="${name}"><span>${SCENARIO_TITLES[name]}${figures.poor && markup` <em>poor</em>`}</span>
${bar('unpadded', 'Without padding', figures.unpaddedGuessProbability)}${bar('padded', 'With padding', figures.guessProbability)}</div>\n`;
  });
  return markup`<p class="legend"><i class="unpadded"></i> Without padding <i class="padded"></i> With padding</p>${rows}`;
}

function curveCard({ headline, cost, named }: Observation, curve: Curve): Markup | undefined {
  if (!cost || (curve && curve.length < 2)) return undefined;
  const title = `${named.kind === 'page' ? 'Pages named' : 'Right guesses'} against extra bytes`;
  if (!curve) return card(title, 'This is still being worked out. Reload the page in a while.', markup``);
  const current = { multiplier: cost.multiplier, guessProbability: headline.guessProbability };
  return card(
    title,
    'What more padding would buy, in the worst scenario. The ring marks this setting.',
    curvePicture(curve, current, title),
  );
}

const ACTION = 'What should I do?';

/** Stands in for the overview where there are no figures. */
export function emptyOverview(reason: string, action: Markup): Markup {
  const verdict = answer('Am I protected?', 'unknown', UNKNOWN_LEVEL_TITLE, paragraphs([reason]));
  return markup`<div class="pair">${verdict}${answer(ACTION, '', '', action)}</div>`;
}

/**
 * What both pages open with: the verdict, the cost and what to do, and then the figures behind them.
 * A plan's verdict holds only on a `condition`.
 */
export function overview(observation: Observation, curve: Curve, action: Markup, condition?: string): Markup {
  const { level, cost, named } = observation;
  const verdict = present([describeHeadline(observation), describeNamed(observation), ...caveatsOf(observation)]);
  const guessing =
    'An observer, such as a network operator, sees only the lengths of requests and responses, and guesses what was fetched.';
  const certainty = `Certainty is how sure an observer can be when that ${nounOf(named)} is fetched. A URL is encrypted, but its length shows in the size of the request.`;
  return markup`<div class="pair">${[
    answer(
      'Am I protected?',
      level,
      markup`${LEVEL_TITLES[level]}${condition && markup` <small>${condition}</small>`}`,
      paragraphs(verdict),
    ),
    cost && answer('What does it cost?', '', describeWholeCost(cost), paragraphs([describeReaderCost(cost)])),
  ]}</div>${answer(ACTION, '', '', action)}
<div class="pair">${[card('How often an observer is right', guessing, scenarioBars(observation)), curveCard(observation, curve)]}</div>
${named.exposed.length > 0 && card(`Most exposed ${nounOf(named)}s`, certainty, htmlTable(namedTable(named)))}`;
}
