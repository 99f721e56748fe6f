import { quoted } from '../catalog/bad-input.js';
import type { Clue } from '../observer/measured/clues.js';
import type { MeasuredViews } from '../observer/measured/visits.js';
import { countOf, formatBytes, formatCount, formatPercent } from '../report/format.js';
import { present } from '../report/scenarios.js';
import { tableOf, type Table } from '../report/tables.js';
import { textTable, wrap } from '../report/terminal.js';
import type { BrowserReport } from './in-browser.js';
import { BROWSED_SCENARIOS, type AuditedObservation, type AuditedScenario } from './judge.js';

const LISTED_PAGES = 10;
const LISTED_FAILURES = 5;
/** Past this, the model misses something that the pages do. */
const NOTABLE_MISS = 0.06;

const CLUE_NAMES: Record<Clue, string> = {
  'request-length': 'the length of its URL',
  size: 'its size',
  'request-count': 'the number of its files',
  'total-size': 'its size with its files',
  'file-paths': "the lengths of its files' URLs",
  'record-lengths': "its files' sizes",
};

type Scenarios = AuditedObservation['scenarios'];

function comparisonTable(scenarios: Scenarios): Table {
  const rows = BROWSED_SCENARIOS.map((name) => ({ name, ...scenarios[name]! }));
  const ifModelled = (row: AuditedScenario, share?: number): string =>
    row.modelledGuessProbability === undefined ? '' : formatPercent(share!);
  return tableOf(rows, [
    { title: 'Scenario', kind: 'text', cell: ({ name }) => name },
    { title: 'No padding', cell: (row) => ifModelled(row, row.unpaddedGuessProbability) },
    { title: 'Predicted', cell: (row) => ifModelled(row, row.modelledGuessProbability) },
    { title: 'Measured', cell: ({ guessProbability }) => formatPercent(guessProbability) },
    { title: 'Likely range', cell: ({ interval }) => interval!.map(formatPercent).join(' to ') },
  ]);
}

const describeClues = ({ clues }: MeasuredViews['named'][number]): string =>
  clues.length > 2 ? 'several things together' : clues.map((clue) => CLUE_NAMES[clue]).join(' and ');

function namedPages({ alwaysNamed, named }: MeasuredViews, when: string): string[] {
  if (alwaysNamed === 0) return [];
  const table = tableOf(named.slice(0, LISTED_PAGES), [
    { title: 'Page', kind: 'key', cell: ({ path }) => path },
    { title: 'Given away by', kind: 'text', cell: describeClues },
  ]);
  const verb = alwaysNamed === 1 ? 'was' : 'were';
  const lead = `${countOf(alwaysNamed, 'page')} ${verb} named every time ${when}${alwaysNamed > table.rows.length ? ', such as' : ''}:`;
  return [`${lead}\n${textTable(table)}`];
}

function remarks(browser: BrowserReport, scenarios: Scenarios): string[] {
  const { pages, sitePages, timedOut, failures } = browser;
  const isMissed = BROWSED_SCENARIOS.some((name) => {
    const { interval, modelledGuessProbability = 1 } = scenarios[name]!;
    return interval![0] > modelledGuessProbability + NOTABLE_MISS;
  });
  const sampled =
    `The browser opened ${formatCount(pages)} of ${countOf(sitePages, 'page')}, so each figure is the highest that this ` +
    `sample allows. For a closer one, raise ${timedOut ? '--browser-time' : '--browser-pages'}.`;
  const missed =
    'The browser names more pages than was predicted, so the pages load more than their markup shows. Record ' +
    'that with `sizeveil plan URL --browser --save-visits FILE`, and give the file to serve with --visits.';
  const failed = ({ cause, pages, example }: (typeof failures)[number]): string =>
    `${countOf(pages, 'page')} failed in the browser, such as ${quoted(example)}: ${cause}.`;
  return present([pages < sitePages && sampled, isMissed && missed, ...failures.slice(0, LISTED_FAILURES).map(failed)]);
}

/** The paragraphs on what the browser measured. */
export function browserSections(browser: BrowserReport, scenarios: Scenarios): string[] {
  const { readers, pages, arrival, 'next-page': next, clientSide } = browser;
  const scope =
    `${readers} readers each opened ${countOf(pages, 'page')} in a browser, once on arrival and once by a click` +
    `${clientSide ? ", which the site's scripts handled" : ''}. On average an arrival took ` +
    `${formatBytes(arrival.bytesPerPage)} and a click ${formatBytes(next.bytesPerPage)}.`;
  return [
    `${wrap(`${scope} This is how often an observer's best guess was right:`)}\n${textTable(comparisonTable(scenarios))}`,
    ...remarks(browser, scenarios).map((remark) => wrap(remark)),
    ...namedPages(arrival, 'on arrival'),
    ...namedPages(next, 'after a click'),
  ];
}
