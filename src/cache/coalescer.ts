import { LRUCache } from 'lru-cache';

const RECENT_NAMES = 4096;
/** For this long after a response proved to be of no use to others, requests for its name do not wait for each other. */
const UNSHARED_MS = 60_000;
/** A name is in demand when it misses twice within about this long. */
const IN_DEMAND_MS = 100;

/** A request to the origin that others with the same name may wait for. */
interface Leader {
  readonly startedAt: number;
  readonly waiters: Set<() => void>;
}

/** Knows which names are being fetched, so that many misses make one request to the origin. */
export class Coalescer {
  readonly #leaders = new Map<string, Leader>();
  readonly #unshared = new LRUCache<string, true>({ max: RECENT_NAMES, ttl: UNSHARED_MS });
  readonly #missed = new Set<string>();
  #missedSince = 0;

  /** Whether a fetch of this name could serve others, and none is under way. */
  wantsLeader(name: string): boolean {
    return !this.#leaders.has(name) && !this.#unshared.has(name);
  }

  /** Call the result when the fetch has ended, with whether its answer serves others, if that is known. */
  lead(name: string): (shared: boolean | undefined) => void {
    const leader = this.#leaders.has(name)
      ? undefined
      : { startedAt: performance.now(), waiters: new Set<() => void>() };
    if (leader) this.#leaders.set(name, leader);
    return (shared) => {
      if (shared) this.#unshared.delete(name);
      else if (shared === false) this.#unshared.set(name, true);
      // A later request may be answered while the leader is still held, and its answer serves the waiters as well.
      if (leader || shared !== undefined) for (const wake of this.#leaders.get(name)?.waiters ?? []) wake();
      if (leader) this.#leaders.delete(name);
    };
  }

  /** Waits for the leader until it, or the request that came at `since`, is `patienceMs` old. Undefined for no wait. */
  follow(name: string, since: number, patienceMs: number): Promise<void> | undefined {
    const leader = this.#leaders.get(name);
    const left = leader ? Math.min(since, leader.startedAt) + patienceMs - performance.now() : 0;
    if (!leader || left < 1 || this.#unshared.has(name)) return undefined;
    return new Promise((resolve) => {
      const wake = (): void => (clearTimeout(timer), leader.waiters.delete(wake), resolve());
      const timer = setTimeout(wake, left);
      leader.waiters.add(wake);
    });
  }

  /** Counts a miss, and says whether the name missed a moment ago as well. */
  missesAgain(name: string): boolean {
    const now = performance.now();
    if (now - this.#missedSince > IN_DEMAND_MS || this.#missed.size >= RECENT_NAMES) {
      this.#missed.clear();
      this.#missedSince = now;
    }
    return this.#missed.size === this.#missed.add(name).size;
  }
}
