import pLimit from 'p-limit';
import type { History } from '../../learning/history.js';
import { TypedRecord } from '../../store/typed-record.js';
import type { Store } from '../../store/store.js';
import { catalogCodec, historyCodec, type StoredCatalog } from '../records/catalog-codecs.js';
import type { Warnings } from '../status.js';

/** The large records, which only a worker thread reads and writes. */
export class LargeRecords {
  readonly warnings: Warnings = {};
  readonly #catalog: TypedRecord<StoredCatalog>;
  readonly #traffic: TypedRecord<History>;
  readonly #inTurn = pLimit(1);

  constructor(
    private readonly store: Store,
    private readonly holder: string,
  ) {
    this.#catalog = new TypedRecord(store, 'catalog', catalogCodec, this.warnings);
    this.#traffic = new TypedRecord(store, 'traffic', historyCodec, this.warnings);
  }

  close(): void {
    this.store.close?.();
  }

  /** The stored history, if someone else has written it since this thread last did. */
  newHistory(): Promise<History | undefined> {
    return this.#inTurn(async () => ((await this.#traffic.reload()) ? this.#traffic.value : undefined));
  }

  readCatalog(): Promise<StoredCatalog | undefined> {
    return this.#inTurn(async () => {
      await this.#catalog.reload();
      return this.#catalog.value;
    });
  }

  async writeHistory(history: History): Promise<void> {
    await this.#inTurn(() => this.#traffic.write(history, this.holder));
  }

  async writeCatalog(catalog: StoredCatalog): Promise<void> {
    await this.readCatalog();
    await this.#inTurn(() => this.#catalog.write(catalog, this.holder));
  }
}
