import { withoutQuery } from '../http/target.js';

/** An origin that answers every path with one page can add no more than this to the catalog. */
export const MAX_LEARNED_PER_SIZE = 32;

/** Objects learned under one path by their query strings. A catalog file may name any number. */
export const MAX_LEARNED_PER_PATH = 256;

/** Hands out the catalog's free places to learned objects, first come first served. */
export class Admission {
  readonly #bySize = new Map<number, number>();
  readonly #byPath = new Map<string, number>();
  /** Whether an object was turned away for want of room. */
  overflowed = false;

  constructor(private room: number) {}

  admit(name: string, size: number): boolean {
    const path = name.includes('?') ? withoutQuery(name) : undefined;
    const ofSize = this.#bySize.get(size) ?? 0;
    const ofPath = path === undefined ? 0 : (this.#byPath.get(path) ?? 0);
    if (ofSize >= MAX_LEARNED_PER_SIZE || ofPath >= MAX_LEARNED_PER_PATH) return false;
    if (this.room <= 0) {
      this.overflowed = true;
      return false;
    }
    this.room--;
    this.#bySize.set(size, ofSize + 1);
    if (path !== undefined) this.#byPath.set(path, ofPath + 1);
    return true;
  }
}
