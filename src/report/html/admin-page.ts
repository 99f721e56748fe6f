import type { Encoding } from '../../catalog/catalog.js';
import { countOf } from '../format.js';
import { markup, type Markup } from './markup.js';
import { card, exposedCard, htmlTable, renderPage, tiles, warningList } from './page.js';
import type { Evaluation } from '../../plan/summary.js';
import { ENCODING_TITLES, SCHEME_LEGEND, schemeTable } from '../tables.js';

export interface AdminPage {
  readonly facts: readonly (readonly [label: string, value: string])[];
  readonly warnings: readonly string[];
  readonly evaluations?: Partial<Record<Encoding, Evaluation>>;
}

function evaluationSection(title: string, { objects, unpaddedBits, current, suite, exposed }: Evaluation): Markup {
  const legend = `The highlighted scheme is in use; the others are solved afresh. ${SCHEME_LEGEND}`;
  return markup`<h2>${title}</h2>
${tiles(unpaddedBits, current)}
${card(`Schemes on ${countOf(objects, 'object')}`, legend, htmlTable(schemeTable([current, ...suite], 0)))}
${exposed.length > 0 && exposedCard(exposed)}`;
}

function evaluationSections({ gzip, identity }: NonNullable<AdminPage['evaluations']>): Markup {
  const figures = (evaluation: Evaluation): string =>
    JSON.stringify(evaluation, (name, value: unknown) => (name === 'solveMs' ? undefined : value));
  if (gzip && identity && figures(gzip) === figures(identity)) return evaluationSection('All clients', identity);
  if (!gzip && !identity) return markup`<p class="dim">No scheme is solved yet. Sizes are padded to a fixed grid.</p>`;
  return markup`${gzip && evaluationSection(ENCODING_TITLES.gzip, gzip)}
${identity && evaluationSection(ENCODING_TITLES.identity, identity)}`;
}

/** The admin port's page. It has no script and loads nothing. */
export function renderAdminPage({ facts, warnings, evaluations = {} }: AdminPage): string {
  const body = markup`<p class="dim">What response lengths give away now, and what the padding costs.</p>
${warningList(warnings)}
<dl class="card">${facts.map(([label, value]) => markup`<dt>${label}</dt><dd>${value}</dd>`)}</dl>
${evaluationSections(evaluations)}`;
  return renderPage('sizeveil', body);
}
