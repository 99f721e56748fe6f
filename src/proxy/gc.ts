import { executionAsyncResource } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';

/** After a burst V8 treats per-request objects as long-lived, and each then keeps its whole response alive. */
const NO_PRETENURING = '--no-allocation-site-pretenuring';
/** Bodies in flight count toward the heap's limit, so by default a small heap is collected many times a second. */
const ROOMY_HEAP = '--heap-growing-percent=130';
/** With many responses open their chunks outlive the young generation, and any room only fills with garbage. */
const TIGHT_HEAP = '--heap-growing-percent=20';
const MANY_RESPONSES = 64;
const CHECK_MS = 100;

const keptAlive: object[] = [];

/**
 * A collection that finds none of Node's tick objects alive drops their hidden class, and V8 then never makes
 * `process.nextTick` fast again: that costs a tenth of a hit over TLS.
 */
function keepOneTick(): void {
  process.nextTick(() => keptAlive.push(executionAsyncResource()));
}

/** V8's defaults suit a program that keeps its data. A proxy's data is short-lived, and most of it is outside the heap. */
export function tuneCollector(openResponses: () => number): void {
  for (const flag of [NO_PRETENURING, ROOMY_HEAP]) setFlagsFromString(flag);
  keepOneTick();
  let current = ROOMY_HEAP;
  setInterval(() => {
    const wanted = openResponses() > MANY_RESPONSES ? TIGHT_HEAP : ROOMY_HEAP;
    if (wanted !== current) setFlagsFromString((current = wanted));
  }, CHECK_MS).unref();
}
