import { type Observation, type ReaderCost, SCENARIO_NAMES } from '../../observer/observation.js';
import type { CurvePoint } from '../../observer/search.js';
import { formatGrowth, formatPercent } from '../format.js';
import { describeHeadline, describeNamed, describeReaderCost, SCENARIO_TITLES, summaryLines } from '../scenarios.js';
import { exposedPageTable } from '../visits.js';
import { curvePicture } from './curve.js';
import { markup, type Markup } from './markup.js';
import { card, htmlTable, paragraphs } from './page.js';

const LISTED_KEYS = 5;

/** Colour is never the only sign of the level. */
export const LEVEL_TITLES: Record<Observation['level'] | 'unknown', string> = {
  protected: 'Protected',
  partial: 'Partly protected',
  poor: 'Poorly protected',
  unknown: 'Not known yet',
};

export const describeWholeCost = ({ multiplier, wholeMultiplier = multiplier }: ReaderCost): string =>
  `${formatGrowth(wholeMultiplier)} bytes`;

function answer(question: string, look: string, short: string, content: Markup): Markup {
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

function curveCard({ headline, cost, named }: Observation, curve: readonly CurvePoint[]): Markup | undefined {
  if (!cost || curve.length < 2) return undefined;
  const title = `${named.kind === 'page' ? 'Pages named' : 'Right guesses'} against extra bytes`;
  const current = { multiplier: cost.multiplier, guessProbability: headline.guessProbability };
  return card(title, 'The worst scenario at each cost. The ring is this scheme.', curvePicture(curve, current, title));
}

const ACTION = 'What should I do?';

/** Stands in for the overview where there are no figures. */
export function emptyOverview(reason: string, action: Markup): Markup {
  const verdict = answer('Am I protected?', 'unknown', LEVEL_TITLES.unknown, paragraphs([reason]));
  return markup`<div class="pair">${verdict}${answer(ACTION, '', '', action)}</div>`;
}

/** What both pages open with: the verdict, the cost and what to do, and then the figures behind them. */
export function overview(observation: Observation, curve: readonly CurvePoint[], action: Markup): Markup {
  const { level, cost, named } = observation;
  const verdict = [describeHeadline(observation), describeNamed(observation)].filter((line) => line !== undefined);
  const price = cost && describeReaderCost(cost);
  const remarks = summaryLines(observation).filter((line) => !verdict.includes(line) && line !== price);
  const guessing = 'An observer sees only the lengths of encrypted traffic, and guesses what was fetched.';
  const certainty = `Certainty is how sure the observer can be of that ${named.kind}.`;
  const exposed = exposedPageTable(named.exposed.slice(0, LISTED_KEYS), named.kind);
  return markup`<div class="pair"><div>${[
    answer('Am I protected?', level, LEVEL_TITLES[level], paragraphs(verdict)),
    price && answer('What does it cost?', '', describeWholeCost(cost), paragraphs([price])),
  ]}</div>${answer(ACTION, '', '', action)}</div>
<div class="pair">${[
    card(
      'How often the observer is right',
      guessing,
      markup`${scenarioBars(observation)}${paragraphs(remarks, 'dim')}`,
    ),
    curveCard(observation, curve),
  ]}</div>
${exposed.rows.length > 0 && card(`Most exposed ${named.kind}s`, certainty, htmlTable(exposed))}`;
}
