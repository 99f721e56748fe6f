import type { Draft } from './scheme.js';
import type { Report, Warnings } from './status.js';

/** What the worker makes of one run. */
export interface Outcome {
  /** Absent where the scheme in use should stay. */
  readonly draft?: Draft;
  readonly reason: string;
  readonly solveMs: number;
  /** Of the draft, or else of the scheme in use. */
  readonly evaluations?: Report['evaluations'];
  readonly client?: Report['client'];
  readonly warnings: Warnings;
  /** The bucket or the site could not be listed, so another try is due soon. */
  readonly unlisted: boolean;
}

export const NOTHING_TO_SOLVE: Outcome = { reason: 'no objects are known', solveMs: 0, warnings: {}, unlisted: false };
