import CliTable from 'cli-table3';
import type { Observation } from '../observer/observation.js';
import { shortKey } from './format.js';
import { splitAtCommands } from './serve-command.js';
import { scenarioTable, type Table } from './tables.js';

const WIDTH = 80;
const BORDERS = ['top', 'bottom', 'mid', 'left', 'right'].flatMap((side) =>
  ['', '-left', '-mid', '-right'].map((corner) => [side + corner, '']),
);

/** What stands in backquotes stays on one line, so that it can be copied. */
function wrapProse(text: string, indent: string): string {
  const lines: string[] = [];
  for (const [word] of text.matchAll(/`[^`]*`\S*|\S+/g)) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && joined.length <= WIDTH - indent.length) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines.join(`\n${indent}`);
}

/** A whole command stands alone, with no backquotes for a shell to trip over. */
export const wrap = (text: string, indent = ''): string =>
  splitAtCommands(text)
    .map((part, at) => (at % 2 ? `  ${part}` : wrapProse(part, indent)))
    .filter(Boolean)
    .join('\n\n');

export function textTable({ columns, rows, marked }: Table): string {
  const table = new CliTable({
    head: columns.map(({ title }) => title),
    colAligns: columns.map(({ kind }) => (kind ? 'left' : 'right')),
    chars: { ...(Object.fromEntries(BORDERS) as object), middle: '  ' },
    style: { head: [], border: [], 'padding-left': 0, 'padding-right': 0 },
  });
  for (const cells of rows) table.push(cells.map((cell, at) => (columns[at].kind === 'key' ? shortKey(cell) : cell)));
  const lines = table.toString().split('\n');
  return lines.map((line, at) => `${at > 0 && at - 1 === marked ? '*' : ' '} ${line}`.trimEnd()).join('\n');
}

/** With one scenario, the headline has said it all. */
export const scenarioSection = (observation: Observation): string | false =>
  Object.keys(observation.scenarios).length > 1 &&
  `How often an observer's best guess is right (* is the worst case):\n${textTable(scenarioTable(observation))}`;
