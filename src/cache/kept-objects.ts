import { LRUCache } from 'lru-cache';
import type { IncomingHttpHeaders } from 'node:http';
import type { Kept, Shelf } from './kept.js';

/** Of one name, as Vary tells them apart. The oldest gives way. */
const MAX_VARIANTS = 16;

/** The kept objects, within a bound on their bytes. Those used longest ago give way. */
export class KeptObjects implements Shelf {
  lingering = 0;
  readonly #byName: LRUCache<string, readonly Kept[]>;

  constructor(readonly bound: number) {
    this.#byName = new LRUCache({
      maxSize: bound,
      sizeCalculation: (variants) => variants.reduce((sum, { size }) => sum + size, 0),
      noDisposeOnSet: true,
      dispose: (variants) => variants.forEach((kept) => kept.evict()),
    });
  }

  get bytes(): number {
    return this.#byName.calculatedSize;
  }

  find(name: string, headers: IncomingHttpHeaders, encoding: string): Kept | undefined {
    const variants = this.#byName.get(name);
    if (variants) for (const kept of variants) if (kept.validity.matches(headers, encoding)) return kept;
    return undefined;
  }

  add(kept: Kept): void {
    const variants = [kept, ...(this.#byName.peek(kept.name) ?? [])];
    for (const old of variants.splice(MAX_VARIANTS)) old.evict();
    this.#set(kept.name, variants);
  }

  remove(kept: Kept): void {
    kept.evict();
    this.grew(kept);
  }

  removeAll(name: string): void {
    this.#byName.delete(name);
  }

  grew({ name }: Kept): void {
    this.#set(
      name,
      (this.#byName.peek(name) ?? []).filter((kept) => kept.stored),
    );
  }

  #set(name: string, variants: readonly Kept[]): void {
    if (variants.length === 0) return this.removeAll(name);
    this.#byName.set(name, variants);
    // It was too large for the whole bound.
    if (!this.#byName.has(name)) for (const kept of variants) kept.evict();
  }
}
