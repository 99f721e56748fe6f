import { createHash } from 'node:crypto';
import { formatBits, formatGrowth, formatPercent } from '../format.js';
import { markup, Markup } from './markup.js';
import { STYLE } from './style.js';
import type { SchemeSummary } from '../../plan/summary.js';
import { exposedTable, type Table } from '../tables.js';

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

export function warningList(warnings: readonly string[]): Markup {
  return markup`${warnings.map((warning) => markup`<p class="warning">${warning}</p>\n`)}`;
}

export function htmlTable({ columns, rows, marked }: Table): Markup {
  const head = columns.map(({ title, kind }) => markup`<th scope="col" class="${kind && 'text'}">${title}</th>`);
  const body = rows.map((cells, row) => {
    const data = cells.map((cell, column) => markup`<td class="${columns[column].kind}">${cell}</td>`);
    return markup`<tr class="${row === marked && 'marked'}">${data}</tr>\n`;
  });
  return markup`<div class="scroll" tabindex="0"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

/** The headline figures of one scheme. */
export function tiles(unpaddedBits: number, scheme: SchemeSummary): Markup {
  const tile = (label: string, figure: string, detail: string): Markup =>
    markup`<div class="card"><span>${label}</span><strong>${figure}</strong><span>${detail}</span></div>`;
  return markup`<div class="tiles">${[
    tile('Leakage', `${formatBits(scheme.mutualInformation)} bits`, `${formatBits(unpaddedBits)} without padding`),
    tile('Bandwidth', formatGrowth(scheme.bandwidthMultiplier), `worst object: ${formatGrowth(scheme.maxOverhead)}`),
    tile('Best guess', formatPercent(scheme.guessProbability), 'of requests guessed right'),
    tile('Named', formatPercent(scheme.namedShare), 'of requests, with over 90% certainty'),
  ]}</div>\n`;
}

export function exposedCard(...table: Parameters<typeof exposedTable>): Markup {
  const explanation = 'Certainty is how sure an observer can be of the object, from its padded size.';
  return card('Most exposed objects', explanation, htmlTable(exposedTable(...table)));
}
