import { decodePath, escapesRoot, withoutQuery } from '../../http/target.js';
import { MAX_ADDRESS_LENGTH } from '../../pages/addresses.js';

/** A calendar has no end. This many variants of one path in a row, with no new page among their links, are enough. */
const MAX_FRUITLESS_VARIANTS = 30;

/**
 * How an address was found, in the order of asking. What pages load goes first, so that the pages of a crawl that is
 * cut short are whole. A variant is another view of a page, and is read only for its links.
 */
const RANKS = ['load', 'link', 'variant'] as const;
export type Rank = (typeof RANKS)[number];

/** The addresses that a crawl has found, and those that it has yet to ask for. */
export class Frontier {
  /** Set once an address has been dropped for the limit. */
  overflowed = false;
  /** By key: the best rank at which each address has been found. */
  readonly ranks = new Map<string, Rank>();
  /** By key: the spelling to send. */
  readonly #waiting = {
    load: new Map<string, string>(),
    link: new Map<string, string>(),
    variant: new Map<string, string>(),
  };
  readonly #fruitless = new Map<string, number>();

  constructor(private readonly maxAddresses: number) {}

  /** Whether the address is new. */
  add(path: string, rank: Rank): boolean {
    const key = decodePath(path);
    const known = this.ranks.get(key);
    if (known) {
      if (RANKS.indexOf(rank) >= RANKS.indexOf(known)) return false;
      this.ranks.set(key, rank);
      if (this.#waiting[known].delete(key)) this.#waiting[rank].set(key, path);
      return false;
    }
    if (path.length > MAX_ADDRESS_LENGTH || escapesRoot(decodePath(withoutQuery(path)))) return false;
    this.overflowed ||= this.ranks.size >= this.maxAddresses;
    if (this.overflowed) return false;
    this.ranks.set(key, rank);
    this.#waiting[rank].set(key, path);
    return true;
  }

  askAgain(path: string): void {
    const key = decodePath(path);
    this.#waiting[this.ranks.get(key)!].set(key, path);
  }

  /** Variants of this path lead to new pages, as those of a long list do. */
  noteFruit(path: string): void {
    this.#fruitless.delete(withoutQuery(path));
  }

  take(rank: Rank): string | undefined {
    for (const [key, path] of this.#waiting[rank]) {
      this.#waiting[rank].delete(key);
      if (rank !== 'variant') return path;
      const tries = (this.#fruitless.get(withoutQuery(path)) ?? 0) + 1;
      this.#fruitless.set(withoutQuery(path), tries);
      if (tries <= MAX_FRUITLESS_VARIANTS) return path;
      // A better link may still lead to it.
      this.ranks.delete(key);
    }
    return undefined;
  }

  /** The keys of the links that are still to be asked for. */
  get unread(): string[] {
    return [...this.#waiting.link.keys()];
  }
}
