import type { Log } from '../padder/tally.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import { summaryLines } from './scenarios.js';
import { type Standing, standingOf } from './standing.js';

/** Sums up each scheme, and again when the readers prove to be other clients. Warns once when protection becomes poor. */
export function announceSchemes(scheduler: Scheduler, log: Log): void {
  let summarised = '';
  let logged: Standing['warnings'] = {};
  scheduler.onFigures(() => {
    const status = scheduler.status();
    const { version, client } = status;
    const { evaluation, warnings, nextSteps } = standingOf(scheduler, status);
    if (evaluation && summarised !== `${version} ${client}`) {
      summarised = `${version} ${client}`;
      const { observation, current } = evaluation;
      for (const line of summaryLines(observation)) log.info({ version }, line);
      if (client === 'identity')
        log.info({ version }, 'These figures are for clients that do not accept gzip, as most of yours do not.');
      if (!Object.values(warnings).some(Boolean))
        log.info({ version }, `Next: ${nextSteps.join(' ') || 'Nothing needs to change.'}`);
      if (Object.values(status.evaluations!).some(({ current }) => current.exceedsFactor)) {
        log.warn(
          `${current.algorithm} ignores --max-factor, and some objects grow to more than ${current.maxFactor} times their size.`,
        );
      }
    }
    for (const [topic, text] of Object.entries(warnings)) if (text && !logged[topic]) log.warn(text);
    logged = warnings;
  });
}
