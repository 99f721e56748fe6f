import { printable, quoted } from '../catalog/bad-input.js';
import type { Gap } from '../observer/observation.js';
import { countOf, formatBits, formatBudget, formatCount, formatGrowth, formatPercent } from '../report/format.js';
import { describeGaps, describeHeadline, describeNamed, scenarioTable } from '../report/scenarios.js';
import { ENCODING_TITLES, exposedTable } from '../report/tables.js';
import { textTable, wrap } from '../report/terminal.js';
import { describeCost, protectionWarning } from '../report/verdict.js';
import { describeVisitFlags, describeVisitScope, exposedPageTable } from '../report/visits.js';
import { hasFactorLimit, type Settings } from '../scheme/settings.js';
import type { Audit } from './audit.js';
import { browserSections } from './browser-text.js';
import type { AuditedObservation } from './judge.js';
import type { ClientReport, Leakage } from './client-report.js';
import { blamesFront } from './findings/findings.js';
import type { CrowdSeen } from './crowd.js';
import { NEGLIGIBLE_BITS } from '../observer/measured/estimate.js';

const LISTED_OBJECTS = 5;
const LISTED_FAILURES = 5;
const SEEN_BY_BROWSER: readonly Gap['cause'][] = ['scripts', 'missing-fonts', 'responsive-images', 'other-hosts'];

const bullet = (text: string): string => `- ${wrap(printable(text), '  ')}`;

function describeLimit(settings: Settings): string {
  const { algorithm, maxFactor, slack, budget, crowd } = settings;
  return [
    crowd === undefined ? algorithm : `crowd of ${crowd}`,
    ...(hasFactorLimit(settings) ? [`c=${maxFactor}`] : []),
    ...(slack > 0 ? [`slack ${slack}`] : []),
    ...(budget === undefined ? [] : [formatBudget(budget)]),
  ].join(', ');
}

function figures(leakage: Leakage): string[] {
  const { verdict, crowd, measuredBits, interval, unpaddedBits, bestBits, bestSettings, referenceEstimated } = leakage;
  const [low, high] = interval.map(formatBits);
  const guessed = referenceEstimated ? ', estimated' : '';
  return [
    `  Guessed right    ${formatPercent(verdict.guessProbability)} from the response alone (${formatPercent(verdict.unpaddedGuessProbability)} without padding)`,
    ...(crowd ? [`  Smallest crowd   ${countOf(crowd.smallest, 'object')}`] : []),
    `  Measured         ${formatBits(measuredBits)} bits${low === high ? '' : ` (${low} to ${high})`}`,
    `  Without padding  ${formatBits(unpaddedBits)} bits${guessed}`,
    `  Best possible    ${formatBits(bestBits)} bits${guessed} (${describeLimit(bestSettings)})`,
    `  Bandwidth        ${formatGrowth(leakage.bandwidthMultiplier)} in bodies, ${formatGrowth(leakage.wireMultiplier)} with heads and framing`,
  ];
}

function explainBelowBest({ interval, bestBits, bestSettings, padsRecords }: Leakage): string[] {
  if (interval[1] >= bestBits - NEGLIGIBLE_BITS) return [];
  const rounding = padsRecords ? ' Filled TLS records also make small objects alike beyond the scheme.' : '';
  return [
    `"Measured" is below "Best possible" because that is the best within a limit (${describeLimit(bestSettings)}), and ` +
      `the server pads more than this allows. To compare like with like, give audit the server's own --budget, --crowd, ` +
      `--max-factor and --slack.${rounding}`,
  ];
}

function describeShortCrowds(crowd: CrowdSeen | undefined): string[] {
  if (!crowd?.shortObjects) return [];
  const examples = crowd.short.slice(0, LISTED_OBJECTS).map((object) => `${quoted(object.key)} (${object.crowd})`);
  return [`The crowd falls short for ${countOf(crowd.shortObjects, 'object')}, such as ${examples.join(', ')}.`];
}

function remarks(leakage: Leakage): string[] {
  const findings = leakage.findings.map(({ message }) => message);
  return [...describeShortCrowds(leakage.crowd), ...findings, ...explainBelowBest(leakage)];
}

function section({ client, protocols, fetches, failedShare, failures, leakage }: ClientReport): string {
  const over = fetches > 0 ? `: ${countOf(fetches, 'response')} over ${protocols.join(' and ')}` : '';
  const lines = [`${ENCODING_TITLES[client]}${over}`, ...(leakage ? figures(leakage) : [])];
  if (failures.length > 0)
    lines.push(`  Failed           ${formatPercent(failedShare)} of requests, left out of every figure`);
  for (const { cause, objects, example } of failures.slice(0, LISTED_FAILURES)) {
    lines.push(bullet(`${countOf(objects, 'object')} failed, such as ${quoted(example)}: ${cause}.`));
  }
  if (leakage) lines.push(...remarks(leakage).map(bullet));
  const exposed = leakage?.exposed.slice(0, LISTED_OBJECTS) ?? [];
  if (exposed.length > 0) lines.push('Objects that stand out:', textTable(exposedTable(exposed)));
  return lines.join('\n');
}

function opening(audit: Audit): string[] {
  const { headline, verdict, advice, clients, browser } = audit;
  if (!headline || !verdict) return [];
  const observation = audit as AuditedObservation;
  const leakages = clients.flatMap(({ leakage }) => leakage ?? []);
  const findings = leakages.flatMap((leakage) => leakage.findings);
  const identityVerdict = audit.client === 'gzip' ? leakages[1]?.verdict : undefined;
  const warning = protectionWarning({
    observation: { ...observation, bareShare: 0 },
    advice,
    identityVerdict,
  });
  const cause = findings.some(blamesFront) ? ' The findings below say what a front undoes, and how to stop it.' : '';
  const sliced = findings.some((finding) => finding.cause === 'wrapper-sliced');
  const { verdict: own } = clients.find(({ client }) => client === audit.client)!.leakage!;
  const forWhom = audit.client === 'identity' ? ' That is for a client that does not accept gzip.' : '';
  // The browser has its own list of pages, and has seen what the model leaves out.
  const gaps = observation.gaps.filter((gap) => !browser || !SEEN_BY_BROWSER.includes(gap.cause));
  const named = browser ? undefined : describeNamed(observation);
  return [
    [`${describeHeadline(observation)}${forWhom}`, named, `The padding costs ${describeCost(own)}.`]
      .filter(Boolean)
      .join(' '),
    ...describeGaps({ gaps: gaps.filter((gap) => gap.cause !== 'cover-blocked') }),
    ...(warning ? [`Warning: ${warning}${cause}`] : []),
    ...audit.findings.map(({ message }) => `Warning: ${printable(message)}`),
    ...(sliced ? ['Warning: a front gives wrong bytes to clients that ask for a range. See below.'] : []),
  ].map((text) => wrap(text));
}

function scenarioSections({ scenarios, headline, named, visits, browser }: Audit): string[] {
  if (!scenarios || !headline) return [];
  if (browser) return browserSections(browser, scenarios);
  const table = Object.keys(scenarios).length > 1 ? [textTable(scenarioTable({ scenarios, headline }))] : [];
  if (!visits) return table;
  const flags = headline.poor ? undefined : describeVisitFlags(visits);
  const text = wrap([describeVisitScope(visits), 'Add --browser to measure real visits.', flags ?? ''].join(' '));
  const exposed = exposedPageTable(named!.exposed.slice(0, LISTED_OBJECTS));
  return [...table, `${text}\nThe most exposed pages on arrival:\n${textTable(exposed)}`];
}

function outcome({ maxBits, maxGuess, crowd, passed, reasons, clients }: Audit): string[] {
  if (!passed) return [wrap(`Failed: ${reasons.join('; ')}.`)];
  const met = [];
  if (crowd !== undefined) met.push(`every object is in a crowd of ${crowd} or more`);
  if (maxGuess !== undefined) met.push(`within --max-guess ${formatBudget(maxGuess)}`);
  if (maxBits !== undefined) {
    const unsure = clients.some(({ leakage }) => leakage && Number(formatBits(leakage.interval[1])) > maxBits + 0.001);
    met.push(`within --max-bits ${maxBits}${unsure ? ', though the interval reaches past it' : ''}`);
  }
  return met.length === 0 ? [] : [wrap(`Passed: ${met.join('; ')}.`)];
}

function scope({ url, objects, sampledObjects, partial, notes }: Audit): string {
  const extent = partial
    ? `a sample of ${formatCount(sampledObjects)} from ${countOf(objects, 'object')}, drawn by popularity. ` +
      'The leakage is estimated for all of them. The bandwidth is that of the sample, and objects outside it may stand out too.'
    : `${countOf(sampledObjects, 'object')}.`;
  return [wrap(`${url}: ${extent}`), ...notes.map(bullet)].join('\n');
}

export function renderAuditText(audit: Audit): string {
  const parts = [...opening(audit), scope(audit), ...scenarioSections(audit), ...audit.clients.map(section)];
  return `${[...parts, ...outcome(audit)].join('\n\n')}\n`;
}
