import { chartAssets } from './chart-script.js';
import { type Chart, sizeChart, targetChart, tradeOffChart } from './charts.js';
import type { Comparison } from '../../plan/comparison.js';
import { countOf, formatBits } from '../format.js';
import { markup, type Markup } from './markup.js';
import { commandNotes, describePopularity, describeRecommendation, notesOf, warningsOf } from '../notes.js';
import { overview } from './overview.js';
import { card, commandParts, exposedCard, fold, htmlTable, paragraphs, renderPage } from './page.js';
import type { Plan } from '../../plan/plan.js';
import { comparisonTable, sizeBandTable, targetTable, videoCostTable } from '../plan-tables.js';
import type { Progress } from '../progress.js';
import { ENCODING_TITLES, SCHEME_LEGEND } from '../tables.js';
import { recommendedCommand } from '../serve-command.js';

const LISTED_TARGETS = 10;

function chartCard(title: string, explanation: string, chart: Chart): Markup {
  const figure = markup`<div class="chart" role="figure" aria-label="${title}" data-chart="${JSON.stringify(chart)}"></div>`;
  return card(title, explanation, figure);
}

function targetSection(plan: Plan, count: number): Markup {
  const curves =
    "Recall is the share of the targets' requests that an observer flags; precision, how often a flag is right. " +
    'Lower is safer.';
  const areas = "The area under each target's own curve, with the recommended scheme. 1 means not hidden at all.";
  const cards = [
    chartCard('Recall and precision', curves, targetChart(plan)),
    card('Easiest to pick out', areas, htmlTable(targetTable(plan, LISTED_TARGETS))),
  ];
  return fold(`An observer who looks for ${countOf(count, 'target')}`, markup`<div class="pair">${cards}</div>`);
}

/** One page that needs no network. Its charts are of the sizes that most clients get. */
export function renderPlanPage(plan: Plan, onProgress: Progress['update']): string {
  const { catalog, identity, gzip, main, recommended, targets, observation, videoCosts, gains } = plan;
  const scheme = main.detail(main.schemes[recommended]);
  const schemesCard = (comparison: Comparison, title: string): Markup => {
    const explanation = `Without padding: ${formatBits(comparison.unpaddedBits)} bits. ${SCHEME_LEGEND}`;
    return card(title, explanation, htmlTable(comparisonTable(plan, comparison, true)));
  };
  const tradeOff =
    'Each point is a factor, a budget or a crowd. Dashed schemes draw per request. Click a name to hide it; drag to zoom.';
  const sizes = 'With the recommended scheme, requests gather on a few padded sizes, where they look alike.';
  const bands =
    'How much the objects of each size grow, and how many objects an observer must then choose among, popularity aside.';
  const command = gains && markup`<pre>${commandParts(recommendedCommand(plan))}</pre>`;

  const action = markup`<p>Recommended: ${describeRecommendation(plan)}</p>${command}
${paragraphs(commandNotes(plan), 'dim')}${paragraphs(warningsOf(plan), 'warning')}`;
  const groups = 'With --video-crowd K, each title is padded to look like K - 1 others.';
  const notes = notesOf(plan).map((note) => markup`<li>${note}</li>`);

  const algorithms = markup`${gzip && paragraphs(['Figures are for the clients that the plan is for, unless a table says otherwise.'], 'dim')}
${chartCard('Leakage against bandwidth', tradeOff, tradeOffChart(plan, onProgress))}
${gzip && schemesCard(gzip, ENCODING_TITLES.gzip)}
${schemesCard(identity, gzip ? ENCODING_TITLES.identity : 'Leakage and cost')}
${chartCard('Sizes before and after', sizes, sizeChart(plan))}
${card('Cost and look-alikes by size', bands, htmlTable(sizeBandTable(plan)))}
${exposedCard(scheme.exposed)}`;
  const body = markup`${overview(observation, plan.curve(), action)}
${videoCosts.length > 0 && card('Videos in groups', groups, htmlTable(videoCostTable(plan)))}
<p class="dim">${plan.name}: ${countOf(catalog.keys.length, 'object')}. ${describePopularity(plan)}</p>
${notes.length > 0 && fold('Notes on these figures', markup`<section class="card"><ul>${notes}</ul></section>`)}
${targets && targetSection(plan, targets.length)}
${fold('Leakage in bits, and the algorithms compared', algorithms)}`;
  return renderPage('sizeveil plan', body, chartAssets());
}
