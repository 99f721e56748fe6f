import { estimate } from '../observer/measured/estimate.js';
import { guessesOf } from '../observer/measured/guess.js';
import type { Observation, ScenarioFigures, ScenarioName } from '../observer/observation.js';
import { observe } from '../observer/observe.js';
import { isCovered } from '../observer/observer.js';
import { headlineOf, isPoor, WORTHWHILE_GAIN } from '../observer/protection.js';
import { requestLengthOf } from '../observer/request-length.js';
import type { Deployment, Padding, Subject } from '../observer/subject.js';
import { adviceFor, type Advice } from '../plan/advice.js';
import { visitRemedyFor } from '../plan/visit-remedy.js';
import { visitVerdictFor, type VisitVerdict } from '../plan/visit-verdict.js';
import { modeOf } from '../scheme/settings.js';
import { solveTable } from '../scheme/solve.js';
import { sizeTable } from '../scheme/table.js';
import type { ClientReport, Leakage } from './client-report.js';
import type { Audited } from './crawl.js';
import { isFronted } from './findings/bare.js';
import { blamesFront } from './findings/findings.js';
import type { BrowserReport } from './in-browser.js';
import { lengthsSeen } from './lengths.js';
import { sentCatalogOf } from './reference.js';
import { evidenceOf, isRequested, outcomeOf, type Watched } from './watched.js';

export const BROWSED_SCENARIOS = ['arrival', 'next-page', 'browsing'] as const;

export interface AuditedScenario extends ScenarioFigures {
  /** Set where a browser measured `guessProbability`: about 95%, and what the model says from the lengths of files. */
  readonly interval?: readonly [low: number, high: number];
  readonly modelledGuessProbability?: number;
}

export interface AuditedObservation extends Observation {
  readonly scenarios: Partial<Record<ScenarioName, AuditedScenario>>;
}

/** One kind of client, as the observer's judge sees it. */
export interface Judged {
  readonly leakage: Leakage;
  readonly subject: Subject;
  readonly deployment: Deployment;
  readonly padding: Padding;
  readonly observation: AuditedObservation;
}

export const drawsPerRequest = ({ bestSettings }: Leakage): boolean => modeOf(bestSettings.algorithm) === 'per-request';

/** Puts measured figures in place of the model's. */
function withFigures(
  observation: AuditedObservation,
  figures: Partial<Record<ScenarioName, Omit<AuditedScenario, 'poor'>>>,
  isPartial: boolean,
): AuditedObservation {
  const scenarios = { ...observation.scenarios };
  for (const [name, own] of Object.entries(figures)) {
    // An observer who does this well against the padding does no worse without it.
    const unpaddedGuessProbability = Math.max(own.unpaddedGuessProbability, own.guessProbability);
    scenarios[name as ScenarioName] = {
      ...own,
      unpaddedGuessProbability,
      poor: isPoor(own, own.blindGuessProbability),
    };
  }
  const headline = headlineOf(scenarios);
  return { ...observation, scenarios, headline, level: headline.poor ? 'poor' : isPartial ? 'partial' : 'protected' };
}

/** The model knows one length for each object. Fetches also show how lengths are drawn, and how they are framed. */
function objectFigures(judged: Judged, objects: readonly Watched[]): ScenarioFigures {
  const { leakage, subject, deployment, observation } = judged;
  const modelled = observation.scenarios.object!;
  let seen: Pick<Leakage['verdict'], 'guessProbability' | 'namedShare'> = leakage.verdict;
  if (!drawsPerRequest(leakage)) {
    // On a website, the model leaves out the files that every page loads.
    if (subject.site || modelled.guessProbability >= seen.guessProbability) return modelled;
  } else if (!isCovered(subject, deployment)) {
    const evidence = evidenceOf(objects.filter(isRequested), (sighting, { key }) => {
      const { length, appearance } = outcomeOf(sighting);
      // No response is 2^40 bytes long, so one number holds both lengths.
      return { length: length + 2 ** 40 * requestLengthOf(key, deployment.http2), appearance };
    });
    const withRequest = guessesOf(evidence, estimate(evidence));
    if (withRequest.guessProbability > seen.guessProbability) seen = withRequest;
  }
  return { ...modelled, guessProbability: seen.guessProbability, namedShare: seen.namedShare };
}

/** Judges every scenario from the lengths that one client saw. Pages and their files are a browser's, which accepts gzip. */
export function judge(audited: Audited, report: ClientReport, objects: readonly Watched[], covered: boolean): Judged {
  const { client, protocols } = report;
  const leakage = report.leakage!;
  const site = client === 'gzip' ? audited.map : undefined;
  const subject = { catalog: sentCatalogOf(audited, objects), site, titles: audited.titles };
  const position = objects.some(({ sightings }) => sightings.some(isFronted)) ? 'cdn' : 'edge';
  const http2 = protocols.includes('HTTP/2');
  const deployment = { position, tls: leakage.padsRecords, http2, client, coverRequests: covered } as const;
  const padding = { lengthOf: lengthsSeen(objects, leakage.findings) };
  const observation = observe(subject, deployment, padding);
  const judged = { leakage, subject, deployment, padding, observation };
  const figures = { object: objectFigures(judged, objects) };
  return { ...judged, observation: withFigures(observation, figures, observation.level !== 'protected') };
}

/** What a browser measured takes the place of the model's figures for visits. */
export function withBrowserFigures({ observation, leakage }: Judged, browser: BrowserReport): AuditedObservation {
  const figuresOf = (name: (typeof BROWSED_SCENARIOS)[number]): Omit<AuditedScenario, 'poor'> => {
    const { guessProbability, interval } = browser[name];
    const modelled = observation.scenarios[name];
    // A few readers show too little of how lengths are drawn, so there the measured figure errs low.
    const least = drawsPerRequest(leakage) ? (modelled?.guessProbability ?? 1) : 0;
    return {
      guessProbability: Math.max(guessProbability, least),
      unpaddedGuessProbability: modelled?.unpaddedGuessProbability ?? 1,
      blindGuessProbability: modelled?.blindGuessProbability ?? 1 / browser.sitePages,
      interval: [interval[0], Math.max(interval[1], least)],
      modelledGuessProbability: modelled?.guessProbability,
    };
  };
  const figures = Object.fromEntries(BROWSED_SCENARIOS.map((name) => [name, figuresOf(name)]));
  const isPartial = browser.arrival.alwaysNamed + browser['next-page'].alwaysNamed + browser.otherHosts.length > 0;
  return withFigures(observation, figures, isPartial || observation.level === 'partial');
}

/** What `plan` would advise. The audit's own limits are tried first, and each gain counts from what was measured. */
export function adviceOn(judged: Judged): { advice: readonly Advice[]; visits?: VisitVerdict } {
  const { leakage, subject, deployment, padding, observation } = judged;
  const visits = subject.site && visitVerdictFor(subject, deployment, padding);
  // Another scheme does not help while a front undoes it.
  if (!observation.headline.poor || leakage.findings.some(blamesFront)) return { advice: [], visits };
  const { bestSettings: settings, verdict } = leakage;
  const ladder = solveTable(sizeTable(subject.catalog), settings);
  const setup = { subject, deployment, padding: { ladder } };
  const { headline, scenarios, cost } = observe(subject, deployment, setup.padding);
  const gain = {
    scenario: headline.scenario,
    from: observation.headline.guessProbability,
    to: headline.guessProbability,
  };
  const asPlanned = {
    settings,
    coverRequests: deployment.coverRequests,
    inlineImages: false,
    isEstimate: false,
    headline,
    scenarios,
    cost,
    gain,
  };
  const isEnough = !headline.poor && gain.from - gain.to >= WORTHWHILE_GAIN;
  const needsRemedy = visits?.poor && visitVerdictFor(subject, deployment, setup.padding).poor;
  return {
    advice: isEnough ? [asPlanned] : adviceFor(setup, settings, observation, verdict),
    visits: visits && { ...visits, remedy: needsRemedy ? visitRemedyFor(setup, { settings, verdict }) : undefined },
  };
}
