import { sum } from '../../scheme/arrays.js';

/** All that a reader may do in one scenario, as columns. Case `i` makes the requests from `starts[i]` up to `ends[i]`. */
export interface Cases {
  readonly keys: readonly string[];
  /** Of the responses, before padding. */
  readonly sizes: ArrayLike<number>;
  /** Of the requests themselves. */
  readonly lengths: ArrayLike<number>;
  readonly starts: ArrayLike<number>;
  readonly ends: ArrayLike<number>;
  /** How likely each case is. They add up to 1. */
  readonly shares: Float64Array;
  /** What the observer must name, numbered from 0, where several cases have one answer. */
  readonly answers?: ArrayLike<number>;
  /** The key of each answer, where a report lists them. */
  readonly names?: readonly string[];
  /** One more number that the observer sees of each case, such as a title's length. */
  readonly marks?: ArrayLike<number>;
  /** The length of each case's Referer, which repeats the first request's path. It shows when that request's length does. */
  readonly referers?: ArrayLike<number>;
  /** How many of a case's requests come in a known order. The rest are sent together. */
  readonly ordered: number;
  /** The first request grows by 0 to `spread - 1` bytes, all equally likely. 1 is no cover. */
  readonly spread: number;
  /** The share of occasions on which the cover has been sent before, so that HTTP/2 shrinks it to a byte. */
  readonly staleShare?: number;
}

/** With no weight at all, all count alike. */
export function sharesOf(weights: ArrayLike<number>): Float64Array {
  const total = sum(weights);
  return Float64Array.from(weights, (weight) => (total > 0 ? weight / total : 1 / weights.length));
}

export class CaseBuilder {
  readonly #keys: string[] = [];
  readonly #sizes: number[] = [];
  readonly #lengths: number[] = [];
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  readonly #weights: number[] = [];

  get requests(): number {
    return this.#keys.length;
  }

  addRequest(key: string, size: number, length: number): void {
    this.#keys.push(key);
    this.#sizes.push(size);
    this.#lengths.push(length);
  }

  /** By default, of the requests that were added since the last case. */
  addCase(weight: number, start = this.#ends.at(-1) ?? 0, end = this.requests): void {
    this.#weights.push(weight);
    this.#starts.push(start);
    this.#ends.push(end);
  }

  build(rest: Pick<Cases, 'ordered'> & Partial<Cases>): Cases {
    const requests = { keys: this.#keys, sizes: this.#sizes, lengths: this.#lengths };
    return { ...requests, starts: this.#starts, ends: this.#ends, shares: sharesOf(this.#weights), spread: 1, ...rest };
  }
}
