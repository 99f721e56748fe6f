import type { Evaluation } from '../plan/summary.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import type { Log } from '../padder/tally.js';

const count = (value: number): string => value.toLocaleString('en-US');

function inWords({ objects, unpaddedBits, current }: Evaluation): string {
  const extra = ((current.bandwidthMultiplier - 1) * 100).toFixed(1);
  return (
    `A response's length gives away ${unpaddedBits.toFixed(2)} bits about which object it is without padding, ` +
    `and ${current.mutualInformation.toFixed(2)} bits with it, for ${extra}% more bandwidth. ` +
    `${count(current.aloneCount)} of ${count(objects)} objects stand alone: their length still names them.`
  );
}

/** Says what each scheme achieves as it comes into use. */
export function announceSchemes(scheduler: Scheduler, log: Log): void {
  scheduler.onScheme(() => {
    const { version, evaluations } = scheduler.status();
    if (!evaluations) return;
    const { algorithm, maxFactor, exceedsFactor } = evaluations.gzip.current;
    const scheme = `Scheme ${version} (${algorithm}, factor ${maxFactor})`;
    const [gzip, identity] = [inWords(evaluations.gzip), inWords(evaluations.identity)];
    if (gzip === identity) {
      log.info({ version }, `${scheme}. ${gzip}`);
    } else {
      log.info({ version }, `${scheme}, for clients that accept gzip. ${gzip}`);
      log.info({ version }, `${scheme}, for the others. ${identity}`);
    }
    if (exceedsFactor || evaluations.identity.current.exceedsFactor) {
      log.warn(`${algorithm} follows a fixed rule, and pads some objects by more than the factor of ${maxFactor}.`);
    }
  });
}
