import { printable } from '../catalog/bad-input.js';
import type { Encoding } from '../catalog/catalog.js';
import type { Comparison } from '../plan/comparison.js';
import { countOf, formatBits, formatPercent } from './format.js';
import { commandNotes, describePopularity, describeRecommendation, notesOf, warningsOf } from './notes.js';
import type { Plan } from '../plan/plan.js';
import { comparisonTable, shownSchemes, targetTable } from './plan-tables.js';
import { ENCODING_TITLES, exposedTable, SCHEME_LEGEND } from './tables.js';
import { textTable, wrap } from './terminal.js';
import { recommendedCommand } from './serve-command.js';
import { describeVerdict } from './verdict.js';
import { exposedPageTable } from './visits.js';

const LISTED_OBJECTS = 5;

function targetSection(plan: Plan): string[] {
  const figures = plan.main.detail(plan.main.schemes[plan.recommended]).targets;
  if (!figures) return [];
  const { recall, precision } = figures.curve.findLast(({ threshold }) => threshold <= 0.5) ?? figures.curve[0];
  const summary =
    `Looking for the ${countOf(figures.areas.length, 'target')}, an observer who flags ${formatPercent(recall)} of ` +
    `their requests is right ${formatPercent(precision)} of the time. Easiest to pick out (1 is no cover):`;
  return [`${wrap(summary)}\n${textTable(targetTable(plan, LISTED_OBJECTS))}`];
}

/** `all` shows every scheme, in place of the few that most operators choose between. */
export function renderPlanText(plan: Plan, all = false): string {
  const { catalog, identity, gzip, main, recommended, verdict, visits, gains } = plan;
  const section = (comparison: Comparison, encoding: Encoding): string => {
    const bare = `${gzip ? `${ENCODING_TITLES[encoding]}. ` : ''}Without padding: ${formatBits(comparison.unpaddedBits)} bits.`;
    return `${bare}\n${textTable(comparisonTable(plan, comparison, all))}`;
  };
  const { exposed } = main.detail(main.schemes[recommended]);
  const hasMore = shownSchemes(plan, all).length < shownSchemes(plan, true).length;
  const paragraphs = [
    wrap(describeVerdict(verdict, visits)),
    wrap(`Recommended: ${describeRecommendation(plan)}`),
    ...(gains ? [`  ${recommendedCommand(plan)}`] : []),
    ...commandNotes(plan).map((note) => wrap(note)),
    ...warningsOf(plan).map((warning) => wrap(`Warning: ${warning}`)),
    wrap(`${printable(plan.name)}: ${countOf(catalog.keys.length, 'object')}. ${describePopularity(plan)}`),
    ...(gzip ? [section(gzip, 'gzip')] : []),
    section(identity, 'identity'),
    wrap(`${SCHEME_LEGEND}${hasMore ? ' --all shows every scheme.' : ''}`),
    ...(visits ? [`Most exposed pages:\n${textTable(exposedPageTable(visits.exposed.slice(0, LISTED_OBJECTS)))}`] : []),
    `Most exposed objects:\n${textTable(exposedTable(exposed.slice(0, LISTED_OBJECTS)))}`,
    ...targetSection(plan),
    notesOf(plan, all)
      .map((note) => `- ${wrap(note, '  ')}`)
      .join('\n'),
  ];
  return `${paragraphs.join('\n\n')}\n`;
}
