import type { Encoding } from '../../catalog/catalog.js';
import type { Evaluation, SchemeSummary } from '../../plan/summary.js';
import { countOf, formatBits, formatPercent } from '../format.js';
import type { JudgedStatus } from '../standing.js';
import { ENCODING_TITLES, SCHEME_LEGEND, schemeLabel, schemeTable } from '../tables.js';
import { describeVisitFlags, describeVisitScope } from '../visits.js';
import { markup, type Markup } from './markup.js';
import { describeWholeCost, emptyOverview, LEVEL_TITLES, overview } from './overview.js';
import { card, exposedCard, fold, htmlTable, paragraphs, renderPage } from './page.js';

interface SiteStatus extends Pick<JudgedStatus, 'warnings' | 'evaluations' | 'client'> {
  /** Its name, where there are several sites. */
  readonly site?: string;
  readonly unready?: string;
}

export interface AdminPage extends SiteStatus {
  readonly facts: readonly (readonly [label: string, value: string])[];
  readonly sites?: readonly SiteStatus[];
}

const NO_SCHEME =
  'No scheme is solved yet, so sizes are rounded up to fixed steps. How well that hides them is not known.';
const FIRST_STEPS = [
  'Name the objects with `--catalog FILE`, or let `--crawl` find those of a website.',
  'Or send some traffic: an object is learned once it has been fetched twice. Figures appear after the next recompute, ' +
    'or at once after `POST /recompute` on this port.',
];
const OLD_REPORT = 'The last report is from an earlier release, which judged fewer scenarios.';
const AFTER_UPGRADE = 'Upgrade every server that shares the store, and wait for the next recompute.';
const HIDE_THE_REST =
  'Look at the most exposed entries below. If any of them must be hidden, list them in a file, and add ' +
  '`--targets FILE` to `--max-guess`.';
const CONFIRM = 'Nothing. To confirm these figures from outside, run `sizeveil audit`, with `--browser` for a website.';

const mainEvaluation = ({
  evaluations,
  client = 'gzip',
}: SiteStatus): NonNullable<SiteStatus['evaluations']>[Encoding] | undefined => evaluations?.[client];
const siteQuery = (site: string | undefined): string => (site === undefined ? '' : `?site=${encodeURIComponent(site)}`);

function siteList(sites: readonly SiteStatus[], shown: string | undefined): Markup {
  const links = sites.map((status) => {
    const { level = 'unknown', headline, cost } = mainEvaluation(status)?.observation ?? {};
    const figures = headline && [`${formatPercent(headline.guessProbability)} named`, describeWholeCost(cost!)];
    return markup`<a class="card ${status.unready ? 'poor' : level}" href="${siteQuery(status.site)}" aria-current="${String(status.site === shown)}">${status.site}
<strong>${status.unready ? 'Cannot serve' : LEVEL_TITLES[level]}</strong>${figures?.map((figure) => markup`<span>${figure}</span> `)}</a>`;
  });
  return markup`<nav aria-label="Sites">${links}</nav>\n`;
}

function firstScreen(status: SiteStatus): Markup {
  const evaluation = mainEvaluation(status);
  const faults = [...(status.unready ? [`This site cannot serve: ${status.unready}`] : []), ...status.warnings];
  const warnings = paragraphs(faults, 'warning');
  if (!evaluation) return emptyOverview(NO_SCHEME, markup`${warnings}${paragraphs(FIRST_STEPS)}`);
  const { observation, curve = [], visits } = evaluation;
  if (!observation) return emptyOverview(OLD_REPORT, markup`${warnings}${paragraphs([AFTER_UPGRADE])}`);
  const steps = [
    observation.level === 'partial' && observation.named.count > 0 && HIDE_THE_REST,
    observation.level !== 'poor' && visits && describeVisitFlags(visits),
  ].filter((step) => typeof step === 'string');
  return overview(
    observation,
    curve,
    markup`${warnings}${paragraphs(steps.length + faults.length > 0 ? steps : [CONFIRM])}`,
  );
}

function schemeSection(title: string, { objects, unpaddedBits, current, suite, exposed }: Evaluation): Markup {
  const legend = `Without padding, a length leaks ${formatBits(unpaddedBits)} bits. The highlighted scheme is in use. ${SCHEME_LEGEND}`;
  const isOther = (scheme: SchemeSummary): boolean => schemeLabel(scheme) !== schemeLabel(current);
  const table = htmlTable(schemeTable([current, ...suite.filter(isOther)], 0));
  return markup`<h2>${title}</h2>
${card(`Schemes on ${countOf(objects, 'object')}`, legend, table)}${exposed.length > 0 && exposedCard(exposed)}`;
}

function schemeSections({ gzip, identity }: Record<Encoding, Evaluation>): Markup {
  const figures = ({ current, suite, exposed }: Evaluation): string =>
    JSON.stringify([current, suite, exposed], (name, value: unknown) => (name === 'solveMs' ? undefined : value));
  if (figures(gzip) === figures(identity)) return schemeSection('All clients', gzip);
  return markup`${schemeSection(ENCODING_TITLES.gzip, gzip)}${schemeSection(ENCODING_TITLES.identity, identity)}`;
}

/** The admin port's page. It has no script and loads nothing. */
export function renderAdminPage(page: AdminPage): string {
  const { facts, evaluations, site, sites } = page;
  const visits = mainEvaluation(page)?.visits;
  const server = markup`<section class="card"><dl>${facts.map(([label, value]) => markup`<dt>${label}</dt><dd>${value}</dd>`)}</dl></section>`;
  const body = markup`${sites && siteList(sites, site)}${firstScreen(page)}
${visits && paragraphs([describeVisitScope(visits)], 'dim')}
${fold('This server', server, !evaluations)}
${evaluations && fold('Leakage in bits, and the algorithms compared', schemeSections(evaluations))}
${evaluations && markup`<p><a href="catalog.csv${siteQuery(site)}">Download the catalog in use</a>, for plan, audit or --catalog.</p>`}`;
  return renderPage(site === undefined ? 'sizeveil' : `sizeveil: ${site}`, body);
}
