import { LRUCache } from 'lru-cache';
import { Admission } from './admission.js';
import type { Tally } from './counter.js';
import { countClients, evidenceFor, type History, priorRequests, type Seen } from './history.js';
import { digestedName, nameOf, newQuerySecret } from './queries.js';
import { seeSize } from './seen-size.js';
import { NOTHING_STATED, servedKey, type Stated } from './stated.js';

/** Names that have been requested once. A flood of made-up paths fills only this list, which grows as it is used. */
export const MAX_CANDIDATES = 50_000;

/** A learned object drops out when nobody has asked for it in this many half-lives, and in no less than a day. */
const DISUSE_HALF_LIVES = 4;
const MIN_DISUSE_MS = 24 * 3_600_000;

export interface TrafficOptions {
  readonly learn: boolean;
  /** Queries are stored as they were typed, and not as digests. */
  readonly learnQueries?: boolean;
  readonly halfLifeMs: number;
  readonly maxObjects: number;
  /** A folder or a bucket, where a query string selects nothing. */
  readonly servesFiles: boolean;
}

const requestsOf = (seen: Seen): number => seen.count + seen.fresh;

/** Learns objects, their sizes and their popularity from batches of counts. */
export class Traffic {
  /** Names that only traffic has shown, and that are not in the catalog yet. They are not stored. */
  readonly candidates = new LRUCache<string, Seen>({ maxSize: MAX_CANDIDATES, sizeCalculation: () => 1 });
  stated = NOTHING_STATED;
  /** The key of the queries' digests. All replicas use the one in the store. */
  secret = newQuerySecret();
  #byDigest?: { stated: Stated; secret: string; keys: Map<string, string> };

  constructor(
    private readonly options: TrafficOptions,
    public history: History,
  ) {}

  /** Returns whether a stated object was first seen at another size than it had been taken to have. */
  absorb(tallies: readonly Tally[], now: number): boolean {
    let corrects = false;
    let [requests, plainRequests] = [0, 0];
    for (const tally of tallies) {
      const [, , count, size, gzipSize, varied, gone, plain = gzipSize === null ? count : 0] = tally;
      [requests, plainRequests] = [requests + count, plainRequests + plain];
      const name = this.#nameOf(tally);
      const seen = this.#find(name) ?? this.#add(name, count > 0);
      if (!seen) continue;
      seen.gone = gone;
      if (count === 0) continue;
      seen.seenAt = now;
      corrects ||= this.#corrects(name, seen, size, gzipSize);
      seen.size = seeSize(seen.size, size, count, varied);
      seen.gzipSize = seeSize(seen.gzipSize, gzipSize, count, varied);
      if (this.options.learn) seen.fresh += count;
      this.history.requests += count;
    }
    countClients(this.history, requests, plainRequests);
    return corrects;
  }

  /** Brings the history up to date for a run. Returns whether the catalog was too full for some object. */
  settle(stated: Stated, priorId: string, now: number): boolean {
    this.stated = stated;
    this.renameQueries();
    if (priorId !== this.history.priorId) Object.assign(this.history, { priorId, priorLeft: 1 });
    const admission = new Admission(this.options.maxObjects - stated.keys.length);
    const disusedBefore = now - Math.max(DISUSE_HALF_LIVES * this.options.halfLifeMs, MIN_DISUSE_MS);
    const isLive = (seen: Seen): boolean => this.options.learn && !seen.gone && seen.seenAt > disusedBefore;
    const admit = (name: string, seen: Seen): boolean =>
      !stated.listed && admission.admit(name, (seen.size ?? seen.gzipSize)?.[0] ?? 0);

    // Those already in the catalog go first, so no newcomer can push one out.
    const { objects } = this.history;
    for (const [name, seen] of objects) {
      if (this.#reconcile(name, seen)) continue;
      const withdrawn = seen.statedSize !== null && stated.keys.length > 0;
      if (withdrawn || !isLive(seen) || !admit(name, seen)) objects.delete(name);
    }
    for (const [name, seen] of [...this.candidates].sort(([, a], [, b]) => requestsOf(b) - requestsOf(a))) {
      // One request proves little: some origins answer any path.
      const joins = this.#reconcile(name, seen) || (isLive(seen) && requestsOf(seen) > 1 && admit(name, seen));
      if (joins) objects.set(name, seen);
      if (joins || !isLive(seen)) this.candidates.delete(name);
    }
    this.#decay(now);
    return admission.overflowed;
  }

  /** Drops the counts, and gives the stated weights their starting influence again. Sizes are kept. */
  forgetPopularity(): void {
    for (const seen of this.history.objects.values()) seen.count = seen.fresh = 0;
    this.candidates.clear();
    this.history.priorLeft = 1;
    this.history.clients = undefined;
  }

  /** Queries that an earlier release stored become digests, and digests that the catalog now names become queries. */
  renameQueries(): void {
    for (const group of [this.history.objects, this.candidates]) {
      for (const name of [...group.keys()].filter((name) => name.includes('?')))
        this.#rename(name, this.#storedName(name));
    }
  }

  /** The name under which an object is learned and stored, whether it arrives with its query or the query's digest. */
  #storedName(name: string): string {
    if (this.options.servesFiles) return servedKey(name);
    if (!name.includes('?')) return name;
    const digested = digestedName(name, this.secret);
    return this.#statedByDigest().get(digested) ?? (this.options.learnQueries ? name : digested);
  }

  /** A query that the operator's own catalog or crawl names may be written out. */
  #statedByDigest(): Map<string, string> {
    const { stated, secret } = this;
    if (this.#byDigest?.stated !== stated || this.#byDigest.secret !== secret) {
      const withQuery = stated.keys.filter((key) => key.includes('?'));
      this.#byDigest = { stated, secret, keys: new Map(withQuery.map((key) => [digestedName(key, secret), key])) };
    }
    return this.#byDigest.keys;
  }

  #rename(from: string, to: string): void {
    const group = this.history.objects.has(from) ? this.history.objects : this.candidates;
    const seen = from === to ? undefined : group.get(from);
    if (!seen) return;
    group.delete(from);
    const twin = this.#find(to);
    if (twin) Object.assign(twin, { count: twin.count + seen.count, fresh: twin.fresh + seen.fresh });
    else group.set(to, seen);
  }

  #corrects(name: string, seen: Seen, size: number | null, gzipSize: number | null): boolean {
    const { indexOf, sizes, gzipSizes, listed } = this.stated;
    const index = indexOf.get(name);
    if (index === undefined) return false;
    if (!listed && !seen.size && size !== null && size !== sizes[index]) return true;
    if (seen.gzipSize || gzipSize === null) return false;
    return Number.isNaN(gzipSizes[index]) ? gzipSize !== sizes[index] : !listed && gzipSize !== gzipSizes[index];
  }

  /** False for an object that is not stated. A newly stated size replaces the one that traffic showed before. */
  #reconcile(name: string, seen: Seen): boolean {
    const index = this.stated.indexOf.get(name);
    if (index === undefined) return false;
    const size = this.stated.sizes[index];
    if (size !== (seen.statedSize ?? size) && size !== seen.size?.[1]) seen.size = seen.gzipSize = null;
    seen.statedSize = size;
    return true;
  }

  /** Old evidence fades with the half-life, but only as far as new requests replace it. Idleness changes nothing. */
  #decay(now: number): void {
    const { history } = this;
    let old = priorRequests(history, this.stated);
    let fresh = 0;
    for (const seen of history.objects.values()) {
      old += seen.count;
      fresh += seen.fresh;
    }
    const byAge = 0.5 ** (Math.max(0, now - history.decayedAt) / this.options.halfLifeMs);
    const needed = old > 0 ? (evidenceFor(this.stated) - fresh) / old : 1;
    const factor = Math.min(1, Math.max(byAge, needed));
    for (const group of [history.objects, this.candidates]) {
      for (const seen of group.values()) {
        seen.count = seen.count * factor + seen.fresh;
        seen.fresh = 0;
      }
    }
    history.priorLeft *= factor;
    history.decayedAt = now;
  }

  /** A query string makes another object only where it brings another size than the path has. */
  #nameOf([key, query, count, size, gzipSize]: Tally): string {
    if (this.options.servesFiles || query === '') return this.#storedName(key);
    const variant = this.#storedName(nameOf(key, query));
    if (this.options.learnQueries) this.#rename(digestedName(variant, this.secret), variant);
    key = this.#storedName(key);
    if (count === 0 || this.stated.indexOf.has(variant) || this.history.objects.has(variant)) return variant;
    const seen = this.#find(key);
    const index = this.stated.indexOf.get(key);
    const pathSize = seen?.size?.[1] ?? (index === undefined ? undefined : this.stated.sizes[index]);
    if (size !== null && pathSize !== undefined) return size === pathSize ? key : variant;
    return gzipSize === null || gzipSize === (seen?.gzipSize?.[1] ?? gzipSize) ? key : variant;
  }

  #find(name: string): Seen | undefined {
    return this.history.objects.get(name) ?? this.candidates.get(name);
  }

  #add(name: string, exists: boolean): Seen | undefined {
    const index = this.stated.indexOf.get(name);
    const statedSize = index === undefined ? null : this.stated.sizes[index];
    if (statedSize === null && !exists) return undefined;
    const seen = { count: 0, fresh: 0, seenAt: 0, size: null, gzipSize: null, gone: false, statedSize };
    (statedSize === null ? this.candidates : this.history.objects).set(name, seen);
    return seen;
  }
}
