import { hash } from 'node:crypto';
import { splitAtCommands } from '../serve-command.js';
import type { Table } from '../tables.js';
import { markup, Markup } from './markup.js';
import { STYLE } from './style.js';

/** A whole page that loads nothing. Its policy lets only `script` run, should a key ever slip past the escaping. */
export function renderPage(title: string, body: Markup, { style = '', script = '' } = {}): string {
  const scripts = script && `; script-src 'sha256-${hash('sha256', script, 'base64')}'`;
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
function commandParts(command: string): Markup[] {
  return command.split(/(?<= )(?=--)/).map((flag) => markup`<span>${flag}</span>`);
}

/** Shows what stands in backquotes as code. */
function withCode(text: string): Markup {
  return markup`${text.split(/`([^`]*)`/).map((part, at) => (at % 2 ? markup`<code>${commandParts(part)}</code>` : part))}`;
}

export const commandBlock = (command: string): Markup => markup`<pre>${commandParts(command)}</pre>`;

export function paragraphs(texts: readonly string[], look?: 'dim' | 'warning'): Markup {
  const partsOf = (text: string): (Markup | false)[] =>
    splitAtCommands(text).map((part, at) =>
      at % 2 ? commandBlock(part) : part !== '' && markup`<p>${withCode(part)}</p>`,
    );
  return markup`${texts.map((text) => markup`<div class="prose ${look}">${partsOf(text)}</div>\n`)}`;
}

export function fold(title: string, content: Markup, isOpen = false): Markup {
  return markup`<details${isOpen && ' open'}><summary>${title}</summary>${content}</details>\n`;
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
