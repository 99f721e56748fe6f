import compressible from 'compressible';
import { lookup } from 'mime-types';
import { withoutQuery } from '../../../http/target.js';
import { badInput, countOf } from '../../bad-input.js';
import { detach, MAX_CATALOG_ROWS } from '../merge-rows.js';
import type { LoggedCatalog } from '../popularity.js';
import { type LogOptions, readLogs } from './read-logs.js';
import { type LoggedRequest, withQuery } from './request.js';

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

/** The objects that the logs name, with the sizes that they were sent at, where nothing lists them. */
export async function catalogFromLogs(paths: readonly string[], options: LogOptions = {}): Promise<LoggedCatalog> {
  const objects = new Map<string, LoggedObject>();
  const count = (request: LoggedRequest): void => {
    const { size = -1, compressed } = request;
    const key = withQuery(request);
    let object = objects.get(key);
    if (!object) {
      if (objects.size === MAX_CATALOG_ROWS) throw badInput(paths[0], `the logs name over ${MAX_CATALOG_ROWS} objects`);
      objects.set(detach(key), (object = { requests: 0, plain: -1, compressed: -1, unsaid: -1 }));
    }
    const kind = compressed === undefined ? 'unsaid' : compressed ? 'compressed' : 'plain';
    object[kind] = Math.max(object[kind], size);
    object.requests++;
  };
  const { tally, warnings } = await readLogs(paths, count, options);

  const [keys, sizes, weights]: [string[], number[], number[]] = [[], [], []];
  let [unsized, wrong, doubtful] = [0, 0, 0];
  for (const [key, { requests, plain, compressed, unsaid }] of objects) {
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
      paths[0],
      'the logs give no sizes, or only with the headers counted in; name a catalog, folder, bucket or site as well',
    );
  }
  if (wrong + doubtful > 0) warnings.push(compressionWarning(wrong, doubtful, keys.length));
  const catalog = { keys, sizes: Float64Array.from(sizes), weights: Float64Array.from(weights) };
  return { catalog, logs: { ...tally, unmatched: unsized, unrequested: 0 }, warnings };
}

function compressionWarning(wrong: number, doubtful: number, objects: number): string {
  const share = `${(wrong + doubtful).toLocaleString('en-US')} of ${countOf(objects, 'object')}`;
  const finding =
    doubtful === 0
      ? `The logs have only a compressed size for ${share}, so these figures are wrong`
      : `The logs give the bytes that were sent. If the server compresses, that is not the true size for up to ${share}, and these figures are wrong`;
  return `${finding}: padding can cost far more than stated. Take the sizes from a crawl: sizeveil plan https://your.site --logs ...`;
}
