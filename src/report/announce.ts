import type { Log } from '../padder/tally.js';
import type { Evaluation } from '../plan/summary.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import { formatCount } from './format.js';
import { type Standing, standingOf } from './standing.js';
import { schemeLabel } from './tables.js';
import { describeVerdict } from './verdict.js';
import { describeVisitFlags, describeVisitScope } from './visits.js';

function inWords({ objects, unpaddedBits, current, verdict, visits }: Evaluation): string {
  const extra = ((current.bandwidthMultiplier - 1) * 100).toFixed(1);
  return (
    (verdict ? `${describeVerdict(verdict, visits)} ` : '') +
    `A response's length gives away ${unpaddedBits.toFixed(2)} bits about which object it is without padding, ` +
    `and ${current.mutualInformation.toFixed(2)} bits with it, for ${extra}% more bandwidth. ` +
    `${formatCount(current.aloneCount)} of ${formatCount(objects)} objects stand alone${current.aloneCount > 0 ? ': their length still names them' : ''}.`
  );
}

/** Says what each scheme achieves as it comes into use, and warns once when protection becomes poor. */
export function announceSchemes(scheduler: Scheduler, log: Log): void {
  scheduler.onScheme(() => {
    const { version, evaluations } = scheduler.status();
    if (!evaluations) return;
    const { algorithm, maxFactor, exceedsFactor } = evaluations.gzip.current;
    const scheme = `That is scheme ${version}, ${schemeLabel(evaluations.gzip.current)}`;
    const { visits } = evaluations.gzip;
    const [gzip, identity] = [inWords(evaluations.gzip), inWords(evaluations.identity)];
    if (inWords({ ...evaluations.gzip, visits: undefined }) === identity) {
      log.info({ version }, `${gzip} ${scheme}.`);
    } else {
      log.info({ version }, `${gzip} ${scheme}, for clients that accept gzip.`);
      log.info({ version }, `For the other clients: ${identity}`);
    }
    if (visits)
      log.info({ version }, [describeVisitScope(visits), describeVisitFlags(visits)].filter(Boolean).join(' '));
    if (exceedsFactor || evaluations.identity.current.exceedsFactor) {
      log.warn(`${algorithm} follows a fixed rule, and pads some objects by more than the factor of ${maxFactor}.`);
    }
  });

  let logged: Standing['warnings'] = {};
  scheduler.onFigures(() => {
    const { warnings } = standingOf(scheduler);
    for (const [topic, text] of Object.entries(warnings)) if (text && !logged[topic]) log.warn(text);
    logged = warnings;
  });
}
