import type { Encoding } from '../../catalog/catalog.js';
import type { Evaluation, SchemeSummary } from '../../plan/summary.js';
import type { Evaluations } from '../../scheduler/status.js';
import { countOf, formatBits, formatPercent } from '../format.js';
import { describeVisitScope, LEVEL_TITLES } from '../scenarios.js';
import type { JudgedStatus } from '../standing.js';
import { ENCODING_TITLES, SCHEME_LEGEND, schemeLabel, schemeTable } from '../tables.js';
import { markup, type Markup } from './markup.js';
import { describeWholeCost, emptyOverview, overview, UNKNOWN_LEVEL_TITLE } from './overview.js';
import { card, fold, htmlTable, paragraphs, renderPage } from './page.js';

interface SiteStatus extends Pick<JudgedStatus, 'warnings' | 'evaluations' | 'client'> {
  readonly nextSteps?: JudgedStatus['nextSteps'];
  /** Its name, where there are several sites. */
  readonly site?: string;
  readonly unready?: string;
}

export interface AdminPage extends SiteStatus {
  readonly facts: readonly (readonly [label: string, value: string])[];
  readonly sites?: readonly SiteStatus[];
}

const NO_SCHEME =
  'sizeveil knows none of your objects yet, so it rounds every size up to fixed steps. It cannot say how much that hides.';
const FIRST_STEPS = [
  'If sizeveil has just started, wait while it reads the folder, bucket or site, and reload this page.',
  'For an app or another web server, add `--crawl`, or list its objects and their sizes with `--catalog FILE`.',
  'Or send some traffic: sizeveil learns of an object once it has been fetched twice. Figures appear within ' +
    'one `--interval`, or at once after `POST /recompute` on this port.',
];
const OLD_REPORT = 'The stored figures are from an earlier release of sizeveil, which did not judge as many scenarios.';
const AFTER_UPGRADE = 'Upgrade every server that shares this state, and wait for the next recompute.';
const CONFIRM = 'Nothing. To confirm these figures from outside, run `sizeveil audit`, with `--browser` for a website.';

const mainEvaluation = ({ evaluations, client = 'gzip' }: SiteStatus): Evaluations[Encoding] | undefined =>
  evaluations?.[client];
const siteQuery = (site: string | undefined): string => (site === undefined ? '' : `?site=${encodeURIComponent(site)}`);

function siteList(sites: readonly SiteStatus[], shown: string | undefined): Markup {
  const links = sites.map((status) => {
    const { level, headline, cost } = mainEvaluation(status)?.observation ?? {};
    const figures = headline && [`${formatPercent(headline.guessProbability)} named`, describeWholeCost(cost!)];
    return markup`<a class="card ${status.unready ? 'poor' : (level ?? 'unknown')}" href="${siteQuery(status.site)}" aria-current="${String(status.site === shown)}">${status.site}
<strong>${status.unready ? 'Cannot serve' : level ? LEVEL_TITLES[level] : UNKNOWN_LEVEL_TITLE}</strong>${figures?.map((figure) => markup`<span>${figure}</span> `)}</a>`;
  });
  return markup`<nav aria-label="Sites">${links}</nav>\n`;
}

function firstScreen(status: SiteStatus): Markup {
  const { unready, nextSteps = [] } = status;
  const evaluation = mainEvaluation(status);
  // The verdict and the steps together say all that their warning does.
  const others = status.warnings.filter((warning) => !nextSteps.some((step) => warning.includes(step)));
  const faults = [...(unready ? [`This site cannot serve: ${unready}.`] : []), ...others];
  const action = (steps: readonly string[]): Markup => markup`${paragraphs(faults, 'warning')}${paragraphs(steps)}`;
  if (!evaluation) return emptyOverview(NO_SCHEME, action(FIRST_STEPS));
  const { observation, curve } = evaluation;
  if (!observation) return emptyOverview(OLD_REPORT, action([AFTER_UPGRADE]));
  return overview(observation, curve, action(nextSteps.length + faults.length > 0 ? nextSteps : [CONFIRM]));
}

function schemeCard(title: string, { objects, unpaddedBits, current }: Evaluation, others: SchemeSummary[]): Markup {
  const explanation = `Without padding, a size leaks ${formatBits(unpaddedBits)} bits. The highlighted row is in use.`;
  const rows = [current, ...others.filter((scheme) => schemeLabel(scheme) !== schemeLabel(current))];
  return card(`${title}: ${countOf(objects, 'object')}`, explanation, htmlTable(schemeTable(rows, 0)));
}

/** The algorithms are compared once, for the kind of client that most requests come from. */
function schemeSections(evaluations: Evaluations, client: Encoding = 'gzip'): Markup {
  const other = client === 'gzip' ? 'identity' : 'gzip';
  const [main, rest] = [evaluations[client], evaluations[other]];
  const figures = ({ current }: Evaluation): string => JSON.stringify({ ...current, solveMs: 0 });
  const areAlike = figures(main) === figures(rest);
  return markup`${paragraphs([SCHEME_LEGEND], 'dim')}${schemeCard(areAlike ? 'All clients' : ENCODING_TITLES[client], main, main.suite)}
${!areAlike && schemeCard(ENCODING_TITLES[other], rest, [])}`;
}

/** The admin port's page. It has no script and loads nothing. */
export function renderAdminPage(page: AdminPage): string {
  const { facts, evaluations, site, sites } = page;
  const visits = mainEvaluation(page)?.visits;
  const server = markup`<section class="card"><dl>${facts.map(([label, value]) => markup`<dt>${label}</dt><dd>${value}</dd>`)}</dl></section>`;
  const body = markup`${sites && siteList(sites, site)}${firstScreen(page)}
${visits && paragraphs([describeVisitScope(visits)], 'dim')}
${fold('This server', server, !evaluations)}
${evaluations && fold('Leakage in bits, and the algorithms compared', schemeSections(evaluations, page.client))}
${evaluations && markup`<p><a href="catalog.csv${siteQuery(site)}">Download the list of objects</a>. plan, audit and serve can read it as their catalog.</p>`}`;
  return renderPage(site === undefined ? 'sizeveil' : `sizeveil: ${site}`, body);
}
