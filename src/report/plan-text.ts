import { printable } from '../catalog/bad-input.js';
import type { Encoding } from '../catalog/catalog.js';
import type { Comparison } from '../plan/comparison.js';
import { warningOf } from './advice.js';
import { countOf, formatBits, formatPercent } from './format.js';
import {
  commandNotes,
  counselFor,
  describePassedOver,
  describePopularity,
  describeRecommendation,
  notesOf,
  optionsOf,
  warningsOf,
} from './notes.js';
import type { Plan } from '../plan/plan.js';
import { comparisonTable, shownSchemes, targetTable, videoCostTable } from './plan-tables.js';
import { ENCODING_TITLES, namedTable, SCHEME_LEGEND } from './tables.js';
import { scenarioSection, textTable, wrap } from './terminal.js';
import { recommendedCommand } from './serve-command.js';
import { nounOf, present, summaryLines } from './scenarios.js';

const LISTED_OBJECTS = 5;

function targetSection(plan: Plan): string[] {
  const figures = plan.main.detail(plan.main.schemes[plan.recommended]).targets;
  if (!figures) return [];
  const { recall, precision } = figures.curve.findLast(({ threshold }) => threshold <= 0.5) ?? figures.curve[0];
  const summary =
    `An observer who watches for the ${countOf(figures.areas.length, 'target')} by size alone can catch ${formatPercent(recall)} of ` +
    `their requests, and ${formatPercent(precision)} of the alarms are then true. These are the easiest to pick out. An exposure of 1 means not hidden at all:`;
  return [`${wrap(summary)}\n${textTable(targetTable(plan, LISTED_OBJECTS))}`];
}

/** `all` shows every scheme, in place of the few that most operators choose between. */
export function renderPlanText(plan: Plan, all = false): string {
  const { catalog, identity, gzip, observation, gains, videoCosts } = plan;
  const { named, scenarios } = observation;
  const section = (comparison: Comparison, encoding: Encoding): string => {
    const bare = `${gzip ? `${ENCODING_TITLES[encoding]}. ` : ''}Without padding, a size leaks ${formatBits(comparison.unpaddedBits)} bits.`;
    return `${wrap(bare)}\n${textTable(comparisonTable(plan, comparison, all))}`;
  };
  const hasMore = shownSchemes(plan, all).length < shownSchemes(plan, true).length;
  const legend = `${SCHEME_LEGEND}${gains ? ' * marks the recommended row.' : ''}${hasMore ? ' --all shows every algorithm.' : ''}`;
  // The algorithms are compared on single objects, which says little where readers fetch several together.
  const showsSchemes = all || plan.choices.algorithms !== undefined || Object.keys(scenarios).length === 1;
  const paragraphs = [
    summaryLines(observation)
      .map((line) => wrap(line))
      .join('\n'),
    wrap(describeRecommendation(plan)),
    gains && `  ${recommendedCommand(plan)}`,
    wrap(present([...commandNotes(plan), describePassedOver(plan)]).join(' ')),
    ...present([warningOf(counselFor(plan)), ...warningsOf(plan)]).map((warning) => wrap(`Warning: ${warning}`)),
    ...optionsOf(plan).map((option) => wrap(option)),
    scenarioSection(observation),
    videoCosts.length > 0 &&
      `With --video-crowd, the videos of a group look alike:\n${textTable(videoCostTable(plan))}`,
    named.exposed.length > 0 && `Most exposed ${nounOf(named)}s:\n${textTable(namedTable(named))}`,
    wrap(`${printable(plan.name)}: ${countOf(catalog.keys.length, 'object')}. ${describePopularity(plan)}`),
    ...(showsSchemes ? [gzip && section(gzip, 'gzip'), section(identity, 'identity'), wrap(legend)] : []),
    ...targetSection(plan),
    notesOf(plan, all)
      .map((note) => `- ${wrap(note, '  ')}`)
      .join('\n'),
  ];
  return `${paragraphs.filter(Boolean).join('\n\n')}\n`;
}
