/** Enough to gain all that there is to gain. What a batch has read is held until it writes. */
const MAX_BATCH = 32;

let batch: Promise<void> | undefined;
let joined = 0;

/**
 * Resolves for many callers at once, when this turn of the event loop has read its sockets. Their responses then take
 * each step together, which keeps its code in the processor's caches. A lone caller waits for nobody.
 */
export function nextBatch(): Promise<void> {
  if (batch && joined++ < MAX_BATCH) return batch;
  joined = 1;
  return (batch = new Promise((resolve) =>
    setImmediate(() => {
      batch = undefined;
      resolve();
    }),
  ));
}
