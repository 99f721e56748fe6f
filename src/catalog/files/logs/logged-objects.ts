import compressible from 'compressible';
import { lookup } from 'mime-types';
import { withoutQuery } from '../../../http/target.js';
import { badInput, countOf } from '../../bad-input.js';
import type { Catalog } from '../../catalog.js';
import { detach, MAX_CATALOG_ROWS } from '../merge-rows.js';
import type { LoggedRequest } from './request.js';

interface LoggedObject {
  requests: number;
  /** The largest of each kind, since a cut download logs less, or -1. */
  plain: number;
  compressed: number;
  unsaid: number;
}

/** A name without an extension is most often a page. */
function mayBeCompressed(key: string): boolean {
  const path = withoutQuery(key);
  const type = /\.\w+$/.test(path) ? lookup(path) : 'text/html';
  return type !== false && type !== 'application/octet-stream' && compressible(type) === true;
}

/** The objects that logs name, with the sizes that they were sent at. */
export class LoggedObjects {
  readonly #objects = new Map<string, LoggedObject>();

  constructor(private readonly source: string) {}

  add(key: string, { size = -1, compressed }: LoggedRequest): void {
    let object = this.#objects.get(key);
    if (!object) {
      if (this.#objects.size === MAX_CATALOG_ROWS)
        throw badInput(this.source, `the logs name over ${MAX_CATALOG_ROWS} objects`);
      this.#objects.set(detach(key), (object = { requests: 0, plain: -1, compressed: -1, unsaid: -1 }));
    }
    const kind = compressed === undefined ? 'unsaid' : compressed ? 'compressed' : 'plain';
    object[kind] = Math.max(object[kind], size);
    object.requests++;
  }

  /** `unsized` counts the requests for objects that no line gave a size. */
  finish(): { catalog: Catalog; unsized: number; warning?: string } {
    const [keys, sizes, weights]: [string[], number[], number[]] = [[], [], []];
    let [unsized, wrong, doubtful] = [0, 0, 0];
    for (const [key, { requests, plain, compressed, unsaid }] of this.#objects) {
      const size = Math.max(plain, unsaid) < 0 ? compressed : Math.max(plain, unsaid);
      if (size < 0) {
        unsized += requests;
        continue;
      }
      keys.push(key);
      sizes.push(size);
      weights.push(requests);
      if (plain < 0 && unsaid < 0) wrong++;
      else if (plain < 0 && mayBeCompressed(key)) doubtful++;
    }
    if (keys.length === 0) {
      throw badInput(
        this.source,
        'the logs give no sizes, or only with the headers counted in; name a catalog, folder, bucket or site as well',
      );
    }
    const catalog = { keys, sizes: Float64Array.from(sizes), weights: Float64Array.from(weights) };
    return { catalog, unsized, warning: compressionWarning(wrong, doubtful, keys.length) };
  }
}

function compressionWarning(wrong: number, doubtful: number, objects: number): string | undefined {
  if (wrong + doubtful === 0) return undefined;
  const share = `${(wrong + doubtful).toLocaleString('en-US')} of ${countOf(objects, 'object')}`;
  const finding =
    doubtful === 0
      ? `The logs have only a compressed size for ${share}, so these figures are wrong`
      : `The logs give the bytes that were sent. If the server compresses, that is not the true size for up to ${share}, and these figures are wrong`;
  return `${finding}: padding can cost far more than stated. Take the sizes from a crawl: sizeveil plan https://your.site --logs ...`;
}
