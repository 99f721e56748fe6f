import type { Encoding } from '../catalog/catalog.js';
import type { ReaderCost } from '../observer/observation.js';
import type { Advice } from '../plan/advice.js';
import type { Verdict } from '../plan/verdict.js';
import type { VisitVerdict } from '../plan/visit-verdict.js';
import { withProgress } from '../report/progress.js';
import { MIN_PAGES } from '../visits/site/contents.js';
import { reportOn, type Allowance, type ClientReport } from './client-report.js';
import { checkCover, isPage } from './cover.js';
import { costSeen } from './cost.js';
import type { Audited } from './crawl.js';
import type { Finding } from './findings/findings.js';
import { browserFindings, measureInBrowser, type BrowserOptions, type BrowserReport } from './in-browser.js';
import { adviceOn, drawsPerRequest, judge, withBrowserFigures, type AuditedObservation, type Judged } from './judge.js';
import { reasonsToFail, type Limits } from './limits.js';
import { isPartial, sampleOf } from './sample.js';
import { targetsOf, type Site } from './watch/site.js';
import { survey, type SurveyOptions } from './watch/survey.js';
import type { Watched } from './watched.js';

const DRAWN_NOTE =
  'The server picks a random size for each response. The figures for more than one response count each file at its shortest, so ' +
  'they are too high. plan works them out from the scheme.';
const CRAWLED_NOTE = 'Pages that no link or sitemap names were not found, so they were not measured.';
const UNLINKED_NOTE =
  'Some of these objects are pages, but they were judged one by one. A visit shows more, since a page loads files and ' +
  'links to others. To judge visits, leave out --catalog, or add --browser.';

export interface AuditOptions extends SurveyOptions, Allowance, Limits {
  readonly clients: readonly Encoding[];
  readonly sample: number;
  /** Set to measure visits with a browser. */
  readonly browser?: BrowserOptions;
}

/** The scenarios and the headline are missing where nothing could be fetched. */
export interface Audit extends Partial<Omit<AuditedObservation, 'crowd'>>, Omit<Limits, 'maxFailed'> {
  readonly url: string;
  /** The client that the scenarios are for: on a website the gzip client, and otherwise the one that is worse off. */
  readonly client?: Encoding;
  readonly advice: readonly Advice[];
  /** On the responses alone, for the first client that could be measured. */
  readonly verdict?: Verdict;
  /** The model's `next-page` in full, where a crawl found a website. */
  readonly visits?: VisitVerdict;
  readonly browser?: BrowserReport;
  /** Those about the site as a whole. Each client has its own too. */
  readonly findings: readonly Finding[];
  /** What the figures leave out. */
  readonly notes: readonly string[];
  readonly objects: number;
  /** Whether enough of them are HTML to make a website. */
  readonly hasPages: boolean;
  readonly sampledObjects: number;
  /** Whether the sampled objects stand for others. */
  readonly partial: boolean;
  readonly clients: readonly ClientReport[];
  readonly passed: boolean;
  /** Why it did not pass. */
  readonly reasons: readonly string[];
}

/** As a browser asks for them. Without a crawl, they are the objects that came as HTML. */
function pagePaths({ url }: Site, { map }: Audited, objects: readonly Watched[]): string[] {
  const prefix = url.pathname.replace(/\/$/, '');
  const paths =
    map?.pages.flatMap(({ key, path }) => (path ? prefix + path : targetsOf(url, key).slice(0, 1))) ??
    objects.filter(isPage).map(({ sightings }) => sightings[0].target);
  return [...new Set(paths.map((path) => new URL(url.origin + path)).map(({ pathname, search }) => pathname + search))];
}

export async function audit(site: Site, audited: Audited, options: AuditOptions): Promise<Audit> {
  const { maxFactor, slack, budget, crowd, maxBits, maxGuess } = options;
  // A crowd counts objects that nobody asks for too.
  const sample = sampleOf(audited, crowd ? 'all' : options.sample);
  const clients: ClientReport[] = [];
  const judged: (Judged & { cost: ReaderCost })[] = [];
  const findings: Finding[] = [];
  let browser: BrowserReport | undefined;
  let hasPages = false;
  for (const client of options.clients) {
    const surveyed = await withProgress(`Fetching as the ${client} client`, (update) =>
      survey(site, client, sample, options, update),
    );
    const report = reportOn(audited, client, surveyed, { maxFactor, slack, budget, crowd });
    clients.push(report);
    if (!report.leakage) continue;
    const { objects } = surveyed;
    hasPages ||= objects.filter(isPage).length >= MIN_PAGES;
    const cover = client === 'gzip' ? await checkCover(site, objects, audited.map) : undefined;
    if (cover?.fault) findings.push(cover.fault);
    const covered = cover?.holds ?? false;
    const own = judge(audited, report, objects, covered);
    const tls = site.url.protocol === 'https:';
    judged.push({ ...own, cost: costSeen(own.leakage, objects, own.subject.site, { tls, covered }) });
    if (client !== 'gzip' || !options.browser) continue;
    browser = await measureInBrowser(site, pagePaths(site, audited, objects), options.browser);
    findings.push(...browserFindings(browser));
  }

  const guessOf = ({ observation }: Judged): number => observation.headline.guessProbability;
  const isWebsite = browser !== undefined || judged[0]?.subject.site !== undefined;
  const leader = (isWebsite ? judged : judged.toSorted((one, other) => guessOf(other) - guessOf(one))).at(0);
  const observation = leader && (browser ? withBrowserFigures(leader, browser) : leader.observation);
  const others = judged.filter((one) => one !== leader);
  const reasons = reasonsToFail({ clients, headline: observation?.headline, others, isWebsite, browser }, options);
  const isDrawn = leader && drawsPerRequest(leader.leakage) && Object.keys(observation!.scenarios).length > 1;
  return {
    url: site.url.href,
    ...observation,
    // What a client without gzip gets has been measured, or was not asked for.
    gaps: observation?.gaps.filter(({ cause }) => cause !== 'no-gzip'),
    client: leader?.deployment.client,
    cost: leader?.cost,
    ...(leader ? adviceOn(leader) : { advice: [] }),
    verdict: judged[0]?.leakage.verdict,
    browser,
    findings,
    notes: [
      ...(audited.crawlWarnings ?? []),
      ...(audited.map ? [CRAWLED_NOTE] : []),
      ...(isDrawn ? [DRAWN_NOTE] : []),
      ...(hasPages && !audited.map && !browser ? [UNLINKED_NOTE] : []),
    ],
    objects: audited.keys.length,
    hasPages,
    sampledObjects: sample.length,
    partial: isPartial(sample),
    clients,
    maxBits,
    maxGuess,
    crowd,
    passed: reasons.length === 0,
    reasons,
  };
}
