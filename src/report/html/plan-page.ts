import { chartAssets } from './chart-script.js';
import { type Chart, sizeChart, targetChart, tradeOffChart } from './charts.js';
import type { Comparison } from '../../plan/comparison.js';
import { countOf, formatBits } from '../format.js';
import { markup, type Markup } from './markup.js';
import { commandNotes, describePopularity, describeRecommendation, notesOf, warningsOf } from '../notes.js';
import {
  card,
  commandParts,
  exposedCard,
  htmlTable,
  renderPage,
  tiles,
  verdictBanner,
  visitsCard,
  warningList,
} from './page.js';
import type { Plan } from '../../plan/plan.js';
import { comparisonTable, sizeBandTable, targetTable } from '../plan-tables.js';
import type { Progress } from '../progress.js';
import { ENCODING_TITLES, SCHEME_LEGEND } from '../tables.js';
import { recommendedCommand } from '../serve-command.js';
import { describeVerdict } from '../verdict.js';

const LISTED_TARGETS = 10;

function chartCard(title: string, explanation: string, chart: Chart): Markup {
  const figure = markup`<div class="chart" role="figure" aria-label="${title}" data-chart="${JSON.stringify(chart)}"></div>`;
  return card(title, explanation, figure);
}

function targetSection(plan: Plan, count: number): Markup {
  const curves =
    "Recall is the share of the targets' requests that an observer flags; precision, how often a flag is right. " +
    'Lower is safer.';
  const areas = "The area under each target's own curve, with the recommended scheme. 1 is no cover at all.";
  return markup`<h2>An observer who looks for ${countOf(count, 'target')}</h2>
<div class="pair">${[
    chartCard('Recall and precision', curves, targetChart(plan)),
    card('Easiest to pick out', areas, htmlTable(targetTable(plan, LISTED_TARGETS))),
  ]}</div>`;
}

/** One page that needs no network. Its charts are of the sizes that most clients get. */
export function renderPlanPage(plan: Plan, onProgress: Progress['update']): string {
  const { catalog, identity, gzip, main, recommended, targets, verdict, visits, gains } = plan;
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

  const body = markup`${verdictBanner(verdict.poor || visits?.poor === true, [describeVerdict(verdict, visits)], 'with the scheme below')}
<section class="card"><p><strong>Recommended:</strong> ${describeRecommendation(plan)}</p>${command}
${commandNotes(plan).map((note) => markup`<p class="dim">${note}</p>`)}</section>
${warningList(warningsOf(plan))}
<p class="dim">${plan.name}: ${countOf(catalog.keys.length, 'object')}. ${describePopularity(plan)}
${gzip && 'Figures are for gzip clients unless a table says otherwise.'}</p>
${tiles(main.unpaddedBits, scheme, verdict, visits)}
${chartCard('Leakage against bandwidth', tradeOff, tradeOffChart(plan, onProgress))}
<h2>Schemes compared</h2>
${gzip && schemesCard(gzip, ENCODING_TITLES.gzip)}
${schemesCard(identity, gzip ? ENCODING_TITLES.identity : 'Leakage and cost')}
${chartCard('Sizes before and after', sizes, sizeChart(plan))}
${card('Cost and cover by size', bands, htmlTable(sizeBandTable(plan)))}
${targets && targetSection(plan, targets.length)}
<h2>What stays exposed</h2>
<section class="card"><ul>${notesOf(plan).map((note) => markup`<li>${note}</li>`)}</ul></section>
${visits && visitsCard(visits)}
${exposedCard(scheme.exposed)}`;
  return renderPage('sizeveil plan', body, chartAssets());
}
