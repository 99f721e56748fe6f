import { chartAssets } from './chart-script.js';
import { type Chart, sizeChart, targetChart, tradeOffChart } from './charts.js';
import type { Comparison } from '../../plan/comparison.js';
import { countOf, formatBits } from '../format.js';
import { markup, type Markup } from './markup.js';
import {
  commandNotes,
  counselFor,
  describePassedOver,
  describePopularity,
  describeRecommendation,
  notesOf,
  optionsOf,
  warningsOf,
} from '../notes.js';
import { overview } from './overview.js';
import { card, commandBlock, fold, htmlTable, paragraphs, renderPage } from './page.js';
import type { Plan } from '../../plan/plan.js';
import { comparisonTable, sizeBandTable, targetTable, videoCostTable } from '../plan-tables.js';
import type { OnProgress } from '../../catalog/files/text-file.js';
import { ENCODING_TITLES, SCHEME_LEGEND } from '../tables.js';
import { present } from '../scenarios.js';
import { recommendedCommand } from '../serve-command.js';

const LISTED_TARGETS = 10;

function chartCard(title: string, explanation: string, chart: Chart): Markup {
  const figure = markup`<div class="chart" role="figure" aria-label="${title}" data-chart="${JSON.stringify(chart)}"></div>`;
  return card(title, explanation, figure);
}

function targetSection(plan: Plan, count: number): Markup {
  const curves =
    "An observer raises an alarm when a size looks like a target's. Recall is the share of the targets' requests that " +
    'are caught. Precision is the share of alarms that are true. Lower is safer.';
  const areas =
    'Exposure is the area under that curve for one target, with the recommended padding. 1 means not hidden at all.';
  const cards = [
    chartCard('Recall and precision', curves, targetChart(plan)),
    card('Easiest to pick out', areas, htmlTable(targetTable(plan, LISTED_TARGETS))),
  ];
  return fold(`An observer who looks for ${countOf(count, 'target')}`, markup`<div class="pair">${cards}</div>`);
}

/** One page that needs no network. Its charts are of the sizes that most clients get. */
export function renderPlanPage(plan: Plan, onProgress: OnProgress): string {
  const { catalog, identity, gzip, targets, observation, videoCosts, gains } = plan;
  const schemesCard = (comparison: Comparison, title: string): Markup => {
    const explanation = `Without padding, a size leaks ${formatBits(comparison.unpaddedBits)} bits.`;
    return card(title, explanation, htmlTable(comparisonTable(plan, comparison, true)));
  };
  const tradeOff =
    'Each line is an algorithm, and each point one of its settings. Dashed ones pick a random size for each response. Click a name to hide it, or drag to zoom.';
  const sizes = 'The recommended padding turns many different sizes into a few, so that responses look alike.';
  const bands = 'How much the objects of each size grow, and how many objects then share one padded size.';
  const steps = counselFor(plan)?.steps.join(' ');
  const remarks = present([...commandNotes(plan), describePassedOver(plan)]).join(' ');
  const action = markup`${paragraphs([describeRecommendation(plan)])}${gains && commandBlock(recommendedCommand(plan))}
${paragraphs(present([steps, ...warningsOf(plan)]), 'warning')}
${paragraphs([remarks, ...optionsOf(plan)].filter(Boolean), 'dim')}`;
  const groups = 'With --video-crowd, videos are put in groups, and padded so that those of a group look alike.';
  const notes = notesOf(plan);

  const algorithms = markup`${gzip && paragraphs([`The charts are for ${ENCODING_TITLES[plan.deployment.client].replace('C', 'c')}.`], 'dim')}
${chartCard('Leakage against bandwidth', tradeOff, tradeOffChart(plan, onProgress))}
${paragraphs([SCHEME_LEGEND], 'dim')}${gzip && schemesCard(gzip, ENCODING_TITLES.gzip)}
${schemesCard(identity, gzip ? ENCODING_TITLES.identity : 'Leakage and cost')}
${chartCard('Sizes before and after', sizes, sizeChart(plan))}
${card('Cost and look-alikes by size', bands, htmlTable(sizeBandTable(plan)))}`;
  const body = markup`${overview(observation, plan.curve(), action, gains ? 'with the command below' : undefined)}
${videoCosts.length > 0 && card('Videos in groups', groups, htmlTable(videoCostTable(plan)))}
<p class="dim">${countOf(catalog.keys.length, 'object')}. ${describePopularity(plan)}</p>
${notes.length > 0 && fold('Notes on these figures', markup`<section class="card">${paragraphs(notes)}</section>`)}
${targets && targetSection(plan, targets.length)}
${fold('Leakage in bits, and the algorithms compared', algorithms)}`;
  return renderPage(`sizeveil plan: ${plan.name}`, body, chartAssets());
}
