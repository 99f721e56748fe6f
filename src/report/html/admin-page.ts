import type { Encoding } from '../../catalog/catalog.js';
import type { Evaluation, SchemeSummary } from '../../plan/summary.js';
import { countOf } from '../format.js';
import { ENCODING_TITLES, SCHEME_LEGEND, schemeLabel, schemeTable } from '../tables.js';
import { describeVisitFlags, describeVisitScope } from '../visits.js';
import { markup, type Markup } from './markup.js';
import {
  banner,
  card,
  exposedCard,
  htmlTable,
  renderPage,
  tiles,
  verdictBanner,
  visitsCard,
  warningList,
} from './page.js';

export interface AdminPage {
  readonly facts: readonly (readonly [label: string, value: string])[];
  readonly warnings: readonly string[];
  readonly verdict?: { readonly poor: boolean; readonly summary: string };
  readonly evaluations?: Partial<Record<Encoding, Evaluation>>;
}

const NEXT_STEPS = [
  'No scheme is solved yet, so sizes are padded to a fixed grid, and how well that hides them is not known.',
  'Send some traffic through the proxy: an object is learned once it has been fetched twice, and figures appear after ' +
    'the next recompute, or at once after `POST /recompute` on this port.',
  'To have them from the start, name the objects with `--catalog FILE`, or let `--crawl` find those of a website.',
];

function evaluationSection(title: string, evaluation: Evaluation): Markup {
  const { objects, unpaddedBits, current, suite, exposed, verdict, visits } = evaluation;
  const legend = `The highlighted scheme is in use; the others are what you could have. ${SCHEME_LEGEND}`;
  const isOther = (scheme: SchemeSummary): boolean => schemeLabel(scheme) !== schemeLabel(current);
  return markup`<h2>${title}</h2>
${tiles(unpaddedBits, current, verdict, visits)}
${visits && markup`<p class="dim">${describeVisitFlags(visits)} ${describeVisitScope(visits)}</p>${visitsCard(visits)}`}
${card(`Schemes on ${countOf(objects, 'object')}`, legend, htmlTable(schemeTable([current, ...suite.filter(isOther)], 0)))}
${exposed.length > 0 && exposedCard(exposed)}`;
}

function evaluationSections({ gzip, identity }: NonNullable<AdminPage['evaluations']>): Markup {
  const figures = (evaluation: Evaluation): string =>
    JSON.stringify(evaluation, (name, value: unknown) => (name === 'solveMs' || name === 'visits' ? undefined : value));
  if (gzip && identity && figures(gzip) === figures(identity)) return evaluationSection('All clients', gzip);
  return markup`${gzip && evaluationSection(ENCODING_TITLES.gzip, gzip)}
${identity && evaluationSection(ENCODING_TITLES.identity, identity)}`;
}

/** The admin port's page. It has no script and loads nothing. */
export function renderAdminPage({ facts, warnings, verdict, evaluations }: AdminPage): string {
  const body = markup`${verdict && verdictBanner(verdict.poor, [verdict.summary], warnings.length > 0 && !verdict.poor ? 'apart from the warnings below' : '')}
${!evaluations && banner('unknown', 'Nothing to show yet', NEXT_STEPS)}
${warningList(warnings)}
${evaluations && evaluationSections(evaluations)}
<section class="card"><h3>This server</h3><dl>${facts.map(([label, value]) => markup`<dt>${label}</dt><dd>${value}</dd>`)}</dl></section>
${evaluations && markup`<p><a href="catalog.csv">Download the catalog in use</a>, for plan, audit or --catalog.</p>`}`;
  return renderPage('sizeveil', body);
}
