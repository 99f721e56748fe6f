import { AggregatorRegistry, collectDefaultMetrics, Registry } from 'prom-client';
import type { Evaluation } from '../plan/summary.js';
import type { Status } from './status.js';

/** One number, or one for each value of the metric's label. What is undefined is left out. */
type Reading = number | Partial<Record<string, number>> | undefined;

interface Metric {
  readonly name: string;
  readonly help: string;
  readonly label?: string;
  readonly read: (status: Status) => Reading;
}

function byEncoding(name: string, help: string, pick: (evaluation: Evaluation) => number | undefined): Metric {
  const read = ({ evaluations }: Status): Reading =>
    evaluations && { identity: pick(evaluations.identity), gzip: pick(evaluations.gzip) };
  return { name, help, label: 'encoding', read };
}

/** Names that end in `_total` are counters. No label names an object. */
// prettier-ignore
const METRICS: readonly Metric[] = [
  { name: 'requests_total', help: 'Padded responses, by where the padding was put.', label: 'carrier', read: (s) => s.traffic.responses },
  { name: 'unpadded_responses_total', help: 'Responses whose length was not hidden.', label: 'cause', read: (s) => s.traffic.unpadded },
  { name: 'refused_responses_total', help: 'Responses refused because nothing could pad them.', read: (s) => s.traffic.refused },
  { name: 'failed_responses_total', help: 'Responses cut or turned into a 5xx by a failing origin.', read: (s) => s.traffic.failures },
  { name: 'long_heads_total', help: 'Responses whose headers were longer than head-length.', read: (s) => s.traffic.longHeads },
  { name: 'grid_responses_total', help: 'Responses of a size that the scheme did not foresee, which were rounded up to a fixed step.', read: (s) => s.traffic.onGrid },
  { name: 'true_bytes_total', help: 'Bytes of padded bodies before padding.', read: (s) => s.traffic.trueBytes },
  { name: 'padding_bytes_total', help: 'Bytes of padding and framing added to them.', read: (s) => s.traffic.paddingBytes },
  { name: 'buffered_bytes', help: 'Bytes reserved for bodies held whole.', read: (s) => s.traffic.bufferedBytes },
  { name: 'protection_poor', help: '1 while protection is poor; /status names the remedy.', read: (s) => s.verdict && Number(s.verdict.poor) },
  { name: 'headline_guess_probability', help: "How often an observer's best guess is right, in the worst scenario.", read: (s) => s.headline?.guessProbability },
  { name: 'scenario_guess_probability', help: 'The same in each scenario that applies.', label: 'scenario', read: (s) => s.scenarios && Object.fromEntries(Object.entries(s.scenarios).map(([name, figures]) => [name, figures.guessProbability])) },
  { name: 'named_with_certainty', help: 'Pages, titles or objects that an observer names with certainty.', read: (s) => s.evaluations?.[s.client ?? 'gzip'].observation?.named.count },
  { name: 'max_guess_met', help: '1 while max-guess is kept.', read: (s) => s.goal && Number(s.goal.met) },
  { name: 'unpadded_share', help: 'The share of recent responses that left without padding.', read: (s) => s.bareShare },
  { name: 'visit_guess_probability', help: 'The share of visits whose page an observer names.', read: (s) => s.visits?.guessProbability },
  byEncoding('guess_probability', "How often an observer's best guess at the object is right.", (e) => e.current.guessProbability),
  byEncoding('unpadded_guess_probability', 'The same from the true size.', (e) => e.verdict?.unpaddedGuessProbability),
  { name: 'cache_hits_total', help: 'Requests answered from the cache.', read: (s) => s.traffic.cache?.hits },
  { name: 'cache_misses_total', help: 'Cacheable requests that missed the cache.', read: (s) => s.traffic.cache?.misses },
  { name: 'cache_bytes', help: 'Bytes of cached objects and of their padded copies.', read: (s) => s.traffic.cache?.bytes },
  { name: 'inlined_pages_total', help: 'Pages put together with images inside.', read: (s) => s.traffic.inlining?.pages },
  { name: 'inlined_images_total', help: 'Images put into pages.', read: (s) => s.traffic.inlining?.images },
  { name: 'images_left_total', help: 'Images left out of their pages.', label: 'cause', read: (s) => s.traffic.inlining?.left },
  byEncoding('leakage_bits', 'Mutual information between object and padded size.', (e) => e.current.mutualInformation),
  byEncoding('max_leakage_bits', 'Maximal leakage of the scheme in use.', (e) => e.current.maxLeakage),
  byEncoding('unpadded_leakage_bits', 'What the true size would leak.', (e) => e.unpaddedBits),
  byEncoding('bandwidth_multiplier', 'Expected padded bytes over true bytes.', (e) => e.current.bandwidthMultiplier),
  byEncoding('whole_multiplier', 'The same with headers and framing.', (e) => e.current.wholeMultiplier),
  byEncoding('objects', 'Objects that the scheme was evaluated on.', (e) => e.objects),
  byEncoding('alone_objects', 'Objects that share their padded size with no other.', (e) => e.current.aloneCount),
  byEncoding('short_of_crowd_objects', 'Objects with a smaller crowd than was asked for.', (e) => e.current.shortOfCrowd),
  byEncoding('uncovered_objects', 'Objects whose size is still a guess.', (e) => e.uncoveredObjects),
  { name: 'scheme_version', help: 'The version of the scheme in use; 0 while sizes are only rounded up to fixed steps.', read: (s) => s.version },
  { name: 'scheme_age_seconds', help: 'Time since it was published.', read: (s) => s.publishedAt && (Date.now() - s.publishedAt) / 1000 },
  { name: 'scheme_changed_share', help: 'Share of traffic whose padded size it changed.', read: (s) => s.changedShare },
  { name: 'solve_seconds', help: 'Solving time of the last recompute.', read: (s) => s.lastRun && s.lastRun.solveMs / 1000 },
  { name: 'failed_recomputes_total', help: 'Recomputes that failed and kept the last scheme.', read: (s) => s.failedRuns },
  { name: 'old_copies', help: '1 while a cache in front may hold copies from an earlier scheme.', read: (s) => Number(s.oldCopies !== undefined) },
  { name: 'responses_total', help: 'Responses, by the class of their status.', label: 'class', read: (s) => s.traffic.served?.statuses },
  { name: 'certificate_expiry_timestamp_seconds', help: 'When the certificate in use expires.', read: (s) => s.certificate && s.certificate.expiresAt / 1000 },
  { name: 'ready', help: '1 while the site has a scheme and can serve.', read: (s) => Number(s.ready && s.unready === undefined) },
  { name: 'scheduling', help: '1 on the replica that solves schemes for all.', read: (s) => Number(s.store.scheduling) },
  { name: 'redis_up', help: '1 while Redis answers.', read: (s) => (s.store.kind === 'redis' ? Number(s.store.connected) : undefined) },
];

export const METRICS_CONTENT_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

interface Sample {
  readonly labels: Record<string, string>;
  readonly value: number;
  readonly metricName?: string;
}

function samplesOf({ label, read }: Metric, status: Status): Sample[] {
  const reading = read(status) ?? {};
  if (typeof reading === 'number') return [{ labels: {}, value: reading }];
  return Object.entries(reading).flatMap(([name, value]) =>
    value === undefined ? [] : { labels: { [label!]: name }, value },
  );
}

const LATENCY = 'sizeveil_response_seconds';

function latencySamples({ traffic: { served } }: Status): Sample[] {
  if (!served) return [];
  const boundOf = ([name]: [string, number]): number => (name === '+Inf' ? Infinity : Number(name));
  let count = 0;
  const buckets = Object.entries(served.latency.buckets)
    .sort((a, b) => boundOf(a) - boundOf(b))
    .map(([le, responses]) => ({ metricName: `${LATENCY}_bucket`, labels: { le }, value: (count += responses) }));
  return [
    ...buckets,
    { metricName: `${LATENCY}_sum`, labels: {}, value: served.latency.sumSeconds },
    { metricName: `${LATENCY}_count`, labels: {}, value: count },
  ];
}

/** The request path adds to plain numbers. They become metrics only when somebody asks. */
export function metricsRenderer(): (sites: readonly Status[]) => Promise<string> {
  const processMetrics = new Registry();
  collectDefaultMetrics({ register: processMetrics, eventLoopMonitoringPrecision: 100 });

  return (sites) => {
    const ofAllSites = (read: (status: Status) => Sample[]): Sample[] =>
      sites.flatMap((status) => {
        const site = status.site !== undefined && { site: status.site };
        return read(status).map((sample) => ({ ...sample, labels: { ...site, ...sample.labels } }));
      });
    const families = METRICS.map((metric) => ({
      name: `sizeveil_${metric.name}`,
      help: metric.help,
      type: metric.name.endsWith('_total') ? 'counter' : 'gauge',
      values: ofAllSites((status) => samplesOf(metric, status)),
    }));
    const help = 'Time from the start of work on a request to its last byte.';
    families.push({ name: LATENCY, help, type: 'histogram', values: ofAllSites(latencySamples) });
    // This is how prom-client makes a registry from values that were counted elsewhere.
    const known = families.filter(({ values }) => values.length > 0);
    const registry = AggregatorRegistry.aggregate([known.map((family) => ({ ...family, aggregator: 'first' }))]);
    return Registry.merge([registry as Registry, processMetrics]).metrics();
  };
}
