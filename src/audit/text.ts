import { printable, quoted } from '../catalog/bad-input.js';
import type { Gap } from '../observer/observation.js';
import { counselOf, optionalSteps, warningOf } from '../report/advice.js';
import { countOf, formatBits, formatBudget, formatCount, formatGrowth, formatPercent } from '../report/format.js';
import { describeBytes, describeReaderCost, describeVisitScope, present, summaryLines } from '../report/scenarios.js';
import { byFlags, type Instruction } from '../report/serve-command.js';
import { describeLimits, ENCODING_TITLES, exposedTable, namedTable } from '../report/tables.js';
import { scenarioSection, textTable, wrap } from '../report/terminal.js';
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

/** An audit that could fetch something. */
type Observed = Audit & AuditedObservation;

const bullet = (text: string): string => `- ${wrap(printable(text), '  ')}`;

const isBelowBest = ({ interval, bestBits }: Leakage): boolean => interval[1] < bestBits - NEGLIGIBLE_BITS;

/** An audit cannot tell that images were inlined, and its figures are for the pages as they came. */
const byFlagsKeepingPages: Instruction = (settings, switches) =>
  byFlags(settings, switches) + (switches?.inlineImages ? '' : ', but keep `--inline-images` if it has that');

function figures(leakage: Leakage): string[] {
  const { verdict, crowd, measuredBits, interval, unpaddedBits, bestBits, bestSettings, referenceEstimated } = leakage;
  const [low, high] = interval.map(formatBits);
  // A server that beats a limit which nobody gave plainly has another.
  const hasBest = !(leakage.limitsAssumed && isBelowBest(leakage));
  const guessed = referenceEstimated ? ', estimated' : '';
  return [
    `  Guessed right    ${formatPercent(verdict.guessProbability)} from one response's size alone (${formatPercent(verdict.unpaddedGuessProbability)} without padding)`,
    ...(crowd ? [`  Smallest crowd   ${countOf(crowd.smallest, 'object')}`] : []),
    `  Leaked           ${formatBits(measuredBits)} bits${low === high ? '' : ` (${low} to ${high})`}`,
    `  Without padding  ${formatBits(unpaddedBits)} bits${guessed}`,
    ...(hasBest ? [`  Best possible    ${formatBits(bestBits)} bits${guessed} (${describeLimits(bestSettings)})`] : []),
    `  Bandwidth        ${formatGrowth(leakage.bandwidthMultiplier)}, or ${formatGrowth(leakage.wireMultiplier)} with headers`,
  ];
}

function explainBelowBest(leakage: Leakage): string[] {
  const { limitsAssumed, bestSettings, padsRecords } = leakage;
  if (limitsAssumed || !isBelowBest(leakage)) return [];
  const rounding = padsRecords ? ' Padding inside TLS also rounds small objects up, which hides a little more.' : '';
  return [
    `Less is leaked than "Best possible", because that figure assumes a limit (${describeLimits(bestSettings)}) and ` +
      `the server pads more. For a fair comparison, give audit the server's own --budget, --crowd, ` +
      `--max-factor and --slack.${rounding}`,
  ];
}

function describeShortCrowds(crowd: CrowdSeen | undefined): string[] {
  if (!crowd?.shortObjects) return [];
  const examples = crowd.short
    .slice(0, LISTED_OBJECTS)
    .map((object) => `${quoted(object.key)} (a crowd of ${object.crowd})`);
  return [`Too few others look the same as ${countOf(crowd.shortObjects, 'object')}, such as ${examples.join(', ')}.`];
}

function section({ client, protocols, fetches, failedShare, failures, leakage }: ClientReport): string {
  const over = fetches > 0 ? `: ${countOf(fetches, 'response')} over ${protocols.join(' and ')}` : '';
  const lines = [`${ENCODING_TITLES[client]}${over}`, ...(leakage ? figures(leakage) : [])];
  if (failures.length > 0)
    lines.push(`  Failed           ${formatPercent(failedShare)} of requests, left out of every figure`);
  for (const { cause, objects, example } of failures.slice(0, LISTED_FAILURES)) {
    lines.push(bullet(`${countOf(objects, 'object')} failed, such as ${quoted(example)}: ${cause}.`));
  }
  if (!leakage) return lines.join('\n');
  const findings = leakage.findings.map(({ message }) => message);
  lines.push(...[...describeShortCrowds(leakage.crowd), ...findings, ...explainBelowBest(leakage)].map(bullet));
  const exposed = leakage.exposed.slice(0, LISTED_OBJECTS);
  if (exposed.length > 0) lines.push('Objects that stand out by size alone:', textTable(exposedTable(exposed)));
  return lines.join('\n');
}

function describeCost({ cost, client, clients }: Audit): string {
  const identity = client === 'gzip' && clients.find((one) => one.client === 'identity')?.leakage;
  return present([
    `Cost: ${describeReaderCost(cost!)}`,
    identity &&
      `Clients without gzip download ${describeBytes({ multiplier: identity.bandwidthMultiplier, wholeMultiplier: identity.wireMultiplier })}.`,
    cost!.arrivalMultiplier &&
      'This leaves out files that the crawl did not find, and what --inline-images adds to the pages. plan counts both.',
  ]).join(' ');
}

function opening(audit: Observed): string[] {
  const { advice, clients, browser } = audit;
  const leakages = clients.flatMap(({ leakage }) => leakage ?? []);
  const findings = leakages.flatMap((leakage) => leakage.findings);
  const identityVerdict = audit.client === 'gzip' ? leakages[1]?.verdict : undefined;
  // The advice's cost on arrival counts no heads or records, so beside the measured one it would look like a saving.
  const overFiles = advice.map((one) => ({ ...one, cost: { ...one.cost!, arrivalMultiplier: undefined } }));
  const verdicts = { observation: { ...audit, bareShare: 0 }, advice: overFiles, identityVerdict };
  const warning = warningOf(counselOf(verdicts, audit.hasPages ? byFlagsKeepingPages : byFlags));
  const cause = findings.some(blamesFront)
    ? ' A proxy or CDN in front undoes some of the padding. The findings below say how to stop that.'
    : '';
  const sliced = findings.some((finding) => finding.cause === 'wrapper-sliced');
  // The browser has its own list of pages, and has seen what the model leaves out.
  const gaps = audit.gaps.filter(
    ({ cause }) => cause !== 'cover-blocked' && !(browser && SEEN_BY_BROWSER.includes(cause)),
  );
  const named = { ...audit.named, ...(browser && { count: 0 }) };
  const summary = present([
    ...summaryLines({ ...audit, named, gaps, bareShare: 0, cost: undefined }),
    browser?.arrival.alwaysNamed &&
      `The browser's visits gave away ${countOf(browser.arrival.alwaysNamed, 'page')} on every arrival. The causes are below.`,
    describeCost(audit),
    audit.client === 'identity' && 'These figures are for a client that does not accept gzip.',
  ]);
  const warnings = present([
    warning && `${warning}${cause}`,
    ...audit.findings.map(({ message }) => printable(message)),
    sliced && 'A proxy or CDN in front gives wrong bytes to clients that ask for a range. See below.',
  ]);
  return [summary.map((line) => wrap(line)).join('\n'), ...warnings.map((text) => wrap(`Warning: ${text}`))];
}

function scenarioSections(audit: Observed): string[] {
  const { scenarios, headline, named, visits, browser } = audit;
  if (browser) return browserSections(browser, scenarios);
  if (!visits) return present([scenarioSection(audit)]);
  const steps = headline.poor ? [] : optionalSteps({ observation: audit, visits });
  return present([
    scenarioSection(audit),
    `Most exposed pages:\n${textTable(namedTable(named))}`,
    ...[`${describeVisitScope(visits)} Add --browser to measure real visits.`, ...steps].map((text) => wrap(text)),
  ]);
}

function outcome({ maxBits, maxGuess, crowd, passed, reasons, clients }: Audit): string[] {
  if (!passed) return [wrap(`Failed: ${reasons.join('; ')}.`)];
  const met = [];
  if (crowd !== undefined) met.push(`every object is in a crowd of ${crowd} or more`);
  if (maxGuess !== undefined) met.push(`within --max-guess ${formatBudget(maxGuess)}`);
  if (maxBits !== undefined) {
    const unsure = clients.some(({ leakage }) => leakage && Number(formatBits(leakage.interval[1])) > maxBits + 0.001);
    met.push(`within --max-bits ${maxBits}${unsure ? ', though the margin of error reaches past it' : ''}`);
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
  const observed = audit as Observed;
  const parts = audit.headline ? [...opening(observed), scope(audit), ...scenarioSections(observed)] : [scope(audit)];
  return `${[...parts, ...audit.clients.map(section), ...outcome(audit)].join('\n\n')}\n`;
}
