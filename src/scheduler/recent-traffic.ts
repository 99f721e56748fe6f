/** What the verdict needs of the responses that were really sent, as totals since the start. */
export interface SentTotals {
  /** Responses whose length should be hidden, and those of them whose length was not. */
  readonly responses: number;
  readonly bare: number;
  /** Something has shown that browsers get no fresh cover. */
  readonly coverFails: boolean;
}

/** Fewer responses than this decide nothing. */
const MIN_RESPONSES = 20;
/** Older responses fade once there are this many, so a server that has run for months still notices a new front. */
const RECENT_RESPONSES = 2000;

/** The share of recent responses that left without padding. */
export class RecentTraffic {
  #last: SentTotals = { responses: 0, bare: 0, coverFails: false };
  #responses = 0;
  #bare = 0;

  get bareShare(): number {
    return this.#responses < MIN_RESPONSES ? 0 : this.#bare / this.#responses;
  }

  get coverFails(): boolean {
    return this.#last.coverFails;
  }

  update(totals: SentTotals): void {
    const fresh = Math.max(0, totals.responses - this.#last.responses);
    const kept = Math.min(1, Math.max(0, RECENT_RESPONSES - fresh) / Math.max(1, this.#responses));
    this.#bare = this.#bare * kept + Math.min(fresh, Math.max(0, totals.bare - this.#last.bare));
    this.#responses = this.#responses * kept + fresh;
    this.#last = totals;
  }
}
