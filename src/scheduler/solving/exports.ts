import { LRUCache } from 'lru-cache';

/** Each holds on to the catalog that it began with. One more ends the one that has been idle longest. */
const MAX_OPEN_EXPORTS = 4;

/** Downloads of the catalog or its changes in progress. They go piece by piece, so that the serving thread never holds one whole. */
export class Exports {
  readonly #open = new LRUCache<string, Generator<string>>({ max: MAX_OPEN_EXPORTS });

  open(pieces: Generator<string>): string {
    const id = crypto.randomUUID();
    this.#open.set(id, pieces);
    return id;
  }

  /** Undefined at the end. */
  read(id: string): string | undefined {
    const pieces = this.#open.get(id);
    if (!pieces) throw new Error(`the export was ended: only ${MAX_OPEN_EXPORTS} run at once`);
    return pieces.next().value as string | undefined;
  }

  close(id: string): void {
    this.#open.delete(id);
  }
}
