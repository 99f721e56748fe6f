import { LRUCache } from 'lru-cache';
import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Headers } from '../../http/headers.js';
import { encodingOf } from '../../pages/encoding.js';
import { mayBeEncoded, startsAsGzip, typeOfFile } from './paths.js';
import { READ_BYTES, readLastPart, versionOf, type OpenFile } from './read.js';

/** Between the quotes. */
export const ETAG_LENGTH = 22;
/** Hashing more would delay the first request too long. A larger file is known by its time and by samples. */
const MAX_HASHED_BYTES = 64 * 1024 * 1024;
const SAMPLES = 32;
/** Nix, Bazel and buildpacks give every file a date up to this one, which then says nothing of the content. */
const LATEST_PINNED_DATE = Date.UTC(1980, 1, 2);
/** The kernel's clock for files is coarse, so a file this young could change again and keep its change time. */
const SETTLED_MS = 20;
/** Some 500 bytes each. A file that has dropped out is read again. */
const REMEMBERED_FILES = 50_000;
const UTF_8 = '; charset=utf-8';

interface Description {
  readonly version: string | undefined;
  readonly time: number;
  readonly headers: Promise<Headers>;
}

/** Whether a text that starts so is in another encoding than UTF-8, by its own declaration or by its bytes. */
function isOtherEncoding(start: Buffer, type: string): boolean {
  if (type.startsWith('text/html') && encodingOf(start, '') !== 'utf-8') return true;
  if (type.startsWith('text/css') && /^@charset "(?!utf-?8")/i.test(start.toString('latin1', 0, 20))) return true;
  try {
    return (new TextDecoder('utf-8', { fatal: true }).decode(start, { stream: true }), false);
  } catch {
    return true;
  }
}

async function headersOf(key: string, file: OpenFile): Promise<Headers> {
  const { size, mtime } = file.stats;
  const sampled = size > MAX_HASHED_BYTES;
  const digest = createHash('sha256').update(sampled ? `${size} ${mtime.getTime()}` : '');
  const start = await readLastPart(file, 0, Math.min(size, READ_BYTES));
  digest.update(start);
  for (let part = 1; part < (sampled ? SAMPLES : size / READ_BYTES); part++) {
    await nextTurn();
    const position = sampled ? Math.floor((part * (size - READ_BYTES)) / (SAMPLES - 1)) : part * READ_BYTES;
    digest.update(await readLastPart(file, position, Math.min(READ_BYTES, size - position)));
  }
  const type = typeOfFile(key);
  return {
    ...(mtime.getTime() > LATEST_PINNED_DATE && { 'last-modified': mtime.toUTCString() }),
    etag: `"${digest.digest('hex').slice(0, ETAG_LENGTH)}"`,
    // Without our charset, a browser goes by the file's own declaration.
    'content-type': type.endsWith(UTF_8) && isOtherEncoding(start, type) ? type.slice(0, -UTF_8.length) : type,
    ...(mayBeEncoded(key) && startsAsGzip(start) && { 'content-encoding': 'gzip' }),
  };
}

/**
 * Gives the headers that follow from a file's content, reading each version once. The ETag is a hash, since size and
 * time can stay when the content changes, and the inode differs between replicas.
 */
export function fileDescriber(): (key: string, file: OpenFile) => Promise<Headers> {
  // `max` would allocate every slot at once, for each site.
  const known = new LRUCache<string, Description>({ maxSize: REMEMBERED_FILES, sizeCalculation: () => 1 });
  return (key, file) => {
    const [version, time] = [versionOf(file.stats), file.stats.mtime.getTime()];
    const earlier = known.get(key);
    if (earlier?.version === version) return earlier.headers;
    const before = earlier?.time === time ? earlier.headers.catch(() => undefined) : undefined;
    const headers = Promise.all([headersOf(key, file), before]).then(([now, old]) => {
      // The date has been seen to stay while the content changed, so it is no validator.
      if (old && (old.etag !== now.etag || !old['last-modified'])) delete now['last-modified'];
      return now;
    });
    const settled = Math.abs(Date.now() - file.stats.ctimeMs) > SETTLED_MS;
    known.set(key, { version: settled ? version : undefined, time, headers });
    headers.catch(() => known.delete(key));
    return headers;
  };
}
