import { createHash } from 'node:crypto';
import { formatBits, formatGrowth, formatPercent } from '../format.js';
import { markup, Markup } from './markup.js';
import { STYLE } from './style.js';
import type { SchemeSummary } from '../../plan/summary.js';
import type { Verdict } from '../../plan/verdict.js';
import { exposedTable, type Table } from '../tables.js';
import type { VisitVerdict } from '../../plan/visit-verdict.js';
import { exposedPageTable } from '../visits.js';

const LISTED_PAGES = 10;

/** A whole page that loads nothing. Its policy lets only `script` run, should a key ever slip past the escaping. */
export function renderPage(title: string, body: Markup, { style = '', script = '' } = {}): string {
  const scripts = script && `; script-src 'sha256-${createHash('sha256').update(script).digest('base64')}'`;
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'${scripts}">
<title>${title}</title>
<style>${new Markup(style + STYLE)}</style>
</head>
<body>
<main>
<h1>${title}</h1>
${body}
</main>
${script !== '' && new Markup(`<script>${script}</script>`)}
</body>
</html>
`.text;
}

export function card(title: string, explanation: string, content: Markup): Markup {
  return markup`<section class="card"><h3>${title}</h3><p class="dim">${explanation}</p>${content}</section>\n`;
}

/** A narrow page breaks a command between its flags, not at their hyphens. */
export function commandParts(command: string): Markup[] {
  return command.split(/(?<= )(?=--)/).map((flag) => markup`<span>${flag}</span>`);
}

/** Shows what stands in backquotes as code. */
export function withCode(text: string): Markup {
  return markup`${text.split(/`([^`]*)`/).map((part, at) => (at % 2 ? markup`<code>${commandParts(part)}</code>` : part))}`;
}

export function warningList(warnings: readonly string[]): Markup {
  return markup`${warnings.map((warning) => markup`<p class="warning">${withCode(warning)}</p>\n`)}`;
}

/** The title says in words what the colour does. */
export function banner(look: 'good' | 'poor' | 'unknown', title: string, paragraphs: readonly string[]): Markup {
  return markup`<section class="card verdict ${look}"><h3>${title}</h3>${paragraphs.map((text) => markup`<p>${withCode(text)}</p>`)}</section>\n`;
}

export function verdictBanner(poor: boolean, sentences: readonly string[], condition = ''): Markup {
  return banner(poor ? 'poor' : 'good', `${poor ? 'Poorly protected' : 'Protected'} ${condition}`.trim(), sentences);
}

/** Each cell carries its column's title, which a narrow page shows in place of the table's head. */
export function htmlTable({ columns, rows, marked }: Table): Markup {
  const head = columns.map(({ title, kind }) => markup`<th scope="col" class="${kind && 'text'}">${title}</th>`);
  const body = rows.map((cells, row) => {
    const data = cells.map(
      (cell, at) => markup`<td class="${columns[at].kind}" data-title="${columns[at].title}">${cell}</td>`,
    );
    return markup`<tr class="${row === marked && 'marked'}">${data}</tr>\n`;
  });
  return markup`<div class="scroll" tabindex="0"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

/** The headline figures of one scheme, each beside the same without padding. */
export function tiles(
  unpaddedBits: number,
  scheme: SchemeSummary,
  verdict: Verdict | undefined,
  visits?: VisitVerdict,
): Markup {
  const tile = (label: string, figure: string, unpadded: string | undefined, detail: string, poor = false): Markup =>
    markup`<div class="card ${poor && 'poor'}"><span>${label}</span><strong>${figure}</strong>
<span>${detail}</span>${unpadded !== undefined && markup`<span class="unpadded">${unpadded} without padding</span>`}</div>`;
  const whole = verdict?.wholeMultiplier;
  const cost =
    whole === undefined
      ? `worst object: ${formatGrowth(scheme.maxOverhead)}`
      : `${formatGrowth(whole)} with heads and framing`;
  return markup`<div class="tiles">${[
    visits &&
      tile(
        'Pages named',
        formatPercent(visits.guessProbability),
        formatPercent(visits.unpaddedGuessProbability),
        'of whole visits',
        visits.poor,
      ),
    tile(
      'Best guess',
      formatPercent(scheme.guessProbability),
      verdict && formatPercent(verdict.unpaddedGuessProbability),
      'of requests guessed right',
      verdict?.poor,
    ),
    tile(
      'Named',
      formatPercent(scheme.namedShare),
      verdict && formatPercent(verdict.unpaddedNamedShare),
      'of requests, with over 90% certainty',
      verdict?.poor && scheme.namedShare > 0,
    ),
    tile('Bandwidth', formatGrowth(scheme.bandwidthMultiplier), '+0%', cost),
    tile(
      'Leakage',
      `${formatBits(scheme.mutualInformation)} bits`,
      formatBits(unpaddedBits),
      'of the object, in each length',
    ),
  ]}</div>\n`;
}

export function exposedCard(...table: Parameters<typeof exposedTable>): Markup {
  const explanation = 'Certainty is how sure an observer can be of the object, from its padded size.';
  return card('Most exposed objects', explanation, htmlTable(exposedTable(...table)));
}

export function visitsCard(visits: VisitVerdict): Markup {
  const explanation = 'Certainty is how sure an observer can be of the page, from a whole visit.';
  return card('Most exposed pages', explanation, htmlTable(exposedPageTable(visits.exposed.slice(0, LISTED_PAGES))));
}
