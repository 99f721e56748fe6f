import { badInput, badLine, quoted } from '../../bad-input.js';
import type { CsvRow } from '../csv.js';
import { detach, MAX_CATALOG_ROWS, type Rows, TOO_MANY_ROWS } from '../merge-rows.js';

/** Why a row is no object. */
export type LeftOut =
  'folder' | 'hidden file' | 'link' | 'special file' | 'old version' | 'delete marker' | 'archived object';

/** The objects of a file, and what the operator should know of how it was read. */
export interface Reading {
  readonly rows: Rows;
  /** As in "the file was read as the output of du". */
  readonly format?: string;
  readonly leftOut?: ReadonlyMap<LeftOut, number>;
  /** The folder that was listed, where it was taken off the front of every key. */
  readonly root?: string;
  readonly warnings?: readonly string[];
}

export interface RowReader {
  add(row: CsvRow): void;
  finish(separator: string): Reading;
}

export const LIST_FILES = String.raw`list the files with: find . -type f -printf '%s %p\n'`;

/** S3's storage classes and tiers, and Azure's, whose objects cannot be read until they are restored. */
export const ARCHIVED = /^(?:GLACIER|DEEP_ARCHIVE|ARCHIVE)$/i;

/** A name as a tool prints it is not percent-encoded, so `100%25.txt` stays as it is. */
export const keyOfName = (name: string): string => name.replace(/^(?:\.(?:\/+|$)|\/+)?/, '/');

/** Gathers the entries of a listing. */
export class Listing {
  readonly warnings: string[] = [];
  readonly #leftOut = new Map<LeftOut, number>();
  readonly #keys: string[] = [];
  readonly #sizes: number[] = [];
  readonly #weights: number[] = [];
  readonly #places: number[] = [];
  #firstFolder?: string;

  /** `unit` is what an entry's place counts. */
  constructor(
    private readonly file: string,
    private readonly unit: 'line' | 'entry' = 'line',
  ) {}

  add(place: number, key: string, size: number, weight?: number): void {
    // Consoles make a folder in a bucket as an empty object.
    if (key.endsWith('/') && size === 0) return this.leaveOut('folder');
    if (this.#keys.length === MAX_CATALOG_ROWS) throw badLine(this.file, place, TOO_MANY_ROWS);
    if (this.#keys.length > 0 && (weight === undefined) !== (this.#weights.length === 0)) {
      const lacking = weight === undefined ? place : this.#places[0];
      throw badInput(`${this.file}, ${this.unit} ${lacking}`, 'the weight is missing');
    }
    this.#keys.push(detach(key));
    this.#sizes.push(size);
    this.#places.push(place);
    if (weight !== undefined) this.#weights.push(weight);
  }

  leaveOut(reason: LeftOut, name?: string): void {
    this.#leftOut.set(reason, (this.#leftOut.get(reason) ?? 0) + 1);
    if (reason === 'folder' && name !== undefined && !name.startsWith('.')) this.#firstFolder ??= name;
  }

  finish(format: string): Reading {
    const { file, unit, warnings } = this;
    const [keys, sizes, places] = [this.#keys, this.#sizes, this.#places];
    if (this.#firstFolder !== undefined && !keys.some((key) => key.includes('/', 1))) {
      warnings.push(
        `The listing names folders, such as ${quoted(this.#firstFolder)}, but nothing in them. If they hold files, list again recursively.`,
      );
    }
    const weights = this.#weights.length > 0 ? this.#weights : undefined;
    const rows = { source: file, placeOf: (row: number) => `${unit} ${places[row]}`, keys, sizes, weights };
    return { rows, format, leftOut: this.#leftOut, warnings };
  }
}
