import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import type { CatalogRow } from '../../catalog/catalog.js';
import type { WeightedCatalog } from '../../catalog/files/merge-rows.js';
import { catalogOf, readCatalog } from '../../catalog/files/read-catalog.js';

/** The operator's catalog, read again whenever its file changes. */
export class CatalogFile {
  /** The last that could be read. */
  catalog?: WeightedCatalog;
  /** Changes when the weights do. */
  weightsId = '';
  #signature?: string;

  constructor(private readonly source: string | readonly CatalogRow[] | undefined) {}

  async refresh(): Promise<void> {
    const { source } = this;
    if (source === undefined) return;
    const signature = typeof source === 'string' ? await signatureOf(source) : 'rows';
    if (signature !== undefined && signature === this.#signature) return;
    this.catalog = typeof source === 'string' ? await readCatalog(source) : catalogOf(source);
    this.weightsId = this.catalog.weighted ? createHash('sha256').update(this.catalog.weights).digest('hex') : '';
    this.#signature = signature;
  }
}

/** Undefined for a file that is missing, which the reader explains. A pipe can be read only once. */
async function signatureOf(path: string): Promise<string | undefined> {
  const file = await stat(path).catch(() => undefined);
  return file && (file.isFile() ? [file.ino, file.size, file.mtimeMs, file.ctimeMs].join() : 'pipe');
}
