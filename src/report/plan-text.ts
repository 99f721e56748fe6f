import { printable } from '../catalog/bad-input.js';
import type { Encoding } from '../catalog/catalog.js';
import type { Comparison } from '../plan/comparison.js';
import { countOf, formatBits, formatPercent } from './format.js';
import { commandNotes, describePopularity, describeRecommendation, notesOf, warningsOf } from './notes.js';
import type { Plan } from '../plan/plan.js';
import { comparisonTable, shownSchemes, targetTable, videoCostTable } from './plan-tables.js';
import { ENCODING_TITLES, exposedTable, SCHEME_LEGEND } from './tables.js';
import { textTable, wrap } from './terminal.js';
import { recommendedCommand } from './serve-command.js';
import { scenarioTable, summaryLines } from './scenarios.js';
import { exposedPageTable } from './visits.js';

const LISTED_OBJECTS = 5;

function targetSection(plan: Plan): string[] {
  const figures = plan.main.detail(plan.main.schemes[plan.recommended]).targets;
  if (!figures) return [];
  const { recall, precision } = figures.curve.findLast(({ threshold }) => threshold <= 0.5) ?? figures.curve[0];
  const summary =
    `Looking for the ${countOf(figures.areas.length, 'target')}, an observer who flags ${formatPercent(recall)} of ` +
    `their requests is right ${formatPercent(precision)} of the time. These are the easiest to pick out, where an area of 1 means not hidden at all:`;
  return [`${wrap(summary)}\n${textTable(targetTable(plan, LISTED_OBJECTS))}`];
}

/** `all` shows every scheme, in place of the few that most operators choose between. */
export function renderPlanText(plan: Plan, all = false): string {
  const { catalog, identity, gzip, main, recommended, observation, gains, videoCosts } = plan;
  const { named, scenarios } = observation;
  const section = (comparison: Comparison, encoding: Encoding): string => {
    const bare = `${gzip ? `${ENCODING_TITLES[encoding]}. ` : ''}Without padding: ${formatBits(comparison.unpaddedBits)} bits.`;
    return `${bare}\n${textTable(comparisonTable(plan, comparison, all))}`;
  };
  const { exposed } = main.detail(main.schemes[recommended]);
  const hasMore = shownSchemes(plan, all).length < shownSchemes(plan, true).length;
  // The algorithms are compared on single objects, which says little where readers fetch several together.
  const showsSchemes = all || plan.choices.algorithms !== undefined || Object.keys(scenarios).length === 1;
  const paragraphs = [
    summaryLines(observation)
      .map((line) => wrap(line))
      .join('\n'),
    wrap(`Recommended: ${describeRecommendation(plan)}`),
    ...(gains ? [`  ${recommendedCommand(plan)}`] : []),
    ...commandNotes(plan).map((note) => wrap(note)),
    ...warningsOf(plan).map((warning) => wrap(`Warning: ${warning}`)),
    ...(Object.keys(scenarios).length > 1
      ? [`How often the observer's best guess is right:\n${textTable(scenarioTable(observation))}`]
      : []),
    ...(videoCosts.length > 0 ? [`Videos in groups, by --video-crowd:\n${textTable(videoCostTable(plan))}`] : []),
    ...(named.kind === 'object'
      ? []
      : [
          `Most exposed ${named.kind}s:\n${textTable(exposedPageTable(named.exposed.slice(0, LISTED_OBJECTS), named.kind))}`,
        ]),
    wrap(`${printable(plan.name)}: ${countOf(catalog.keys.length, 'object')}. ${describePopularity(plan)}`),
    ...(showsSchemes
      ? [
          ...(gzip ? [section(gzip, 'gzip')] : []),
          section(identity, 'identity'),
          wrap(`${SCHEME_LEGEND}${hasMore ? ' --all shows every scheme.' : ''}`),
          `Most exposed objects:\n${textTable(exposedTable(exposed.slice(0, LISTED_OBJECTS)))}`,
        ]
      : ['--all compares the algorithms on single objects.']),
    ...targetSection(plan),
    notesOf(plan, all)
      .map((note) => `- ${wrap(note, '  ')}`)
      .join('\n'),
  ];
  return `${paragraphs.filter(Boolean).join('\n\n')}\n`;
}
