const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);

/** How often a replica flushes counts, polls the store and renews the lease. */
export const pollMs = (intervalMs: number): number => clamp(intervalMs / 4, 50, 2000);

/** Long enough to outlast several missed polls, short enough that a dead scheduler costs about two intervals. */
export const leaseMs = (intervalMs: number): number => clamp(2 * intervalMs, 2000, 15_000);

/** After a failed run the next comes sooner than the interval: in 2 s, then 4 s, and so on. */
export const retryMs = (intervalMs: number, failures: number): number => Math.min(intervalMs, 1000 * 2 ** failures);

/**
 * The wait after an early run: 1 s, then 2 s, and so on up to a minute, until a run on the clock starts it over.
 * Early runs never take more than a sixth of the time.
 */
export const earlyPauseMs = (earlyRuns: number, lastRunMs: number): number =>
  Math.max(Math.min(500 * 2 ** earlyRuns, 60_000), 5 * lastRunMs);

/** By then every replica that reaches the store has polled it, and has told its workers. */
export const propagationMs = (intervalMs: number): number => 1.5 * pollMs(intervalMs);

/** `--on-publish` is tried again after 2 s, then 4 s, and so on: for about two minutes in all. */
export const HOOK_ATTEMPTS = 7;
export const HOOK_TIMEOUT_MS = 30_000;

/** The serving thread moves small records only. The worker's may be hundreds of megabytes. */
export const STORE_TIMEOUT_MS = 5000;
export const BULK_STORE_TIMEOUT_MS = 120_000;

/** A worker that takes longer over one step is stuck, and is replaced. Listing ten million keys takes less. */
export const MAX_STEP_MS = 3_600_000;

/** How long `recompute` waits for another replica to do the run. */
export const MAX_REMOTE_RUN_MS = 300_000;

/** How long a stop waits for the worker and the store to save what was counted. */
export const MAX_STOP_MS = 5000;
