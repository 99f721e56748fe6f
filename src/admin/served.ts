/** In seconds. A cache hit falls in the first, and a long download in the last. */
const LATENCY_BOUNDS = [0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, Infinity];
const BUCKET_NAMES = LATENCY_BOUNDS.map((bound) => (bound === Infinity ? '+Inf' : String(bound)));
const STATUS_CLASSES = ['1xx', '2xx', '3xx', '4xx', '5xx'] as const;

/** The responses that one site has sent. Plain counts, so that those of several workers add up. */
export interface Served {
  readonly statuses: Record<(typeof STATUS_CLASSES)[number], number>;
  /** From the start of work on a request to its last byte. Each response is in one bucket, named by its upper bound. */
  readonly latency: { readonly buckets: Record<string, number>; readonly sumSeconds: number };
}

const named = <Name extends string>(names: readonly Name[], counts: number[]): Record<Name, number> =>
  Object.fromEntries(names.map((name, index) => [name, counts[index]])) as Record<Name, number>;

export class ServedCounter {
  readonly #statuses = STATUS_CLASSES.map(() => 0);
  readonly #buckets = LATENCY_BOUNDS.map(() => 0);
  #sumSeconds = 0;

  count(status: number, seconds: number): void {
    this.#statuses[Math.min(Math.floor(status / 100), STATUS_CLASSES.length) - 1]++;
    let bucket = 0;
    while (seconds > LATENCY_BOUNDS[bucket]) bucket++;
    this.#buckets[bucket]++;
    this.#sumSeconds += seconds;
  }

  get served(): Served {
    return {
      statuses: named(STATUS_CLASSES, this.#statuses),
      latency: { buckets: named(BUCKET_NAMES, this.#buckets), sumSeconds: this.#sumSeconds },
    };
  }
}
