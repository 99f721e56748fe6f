import type { IncomingHttpHeaders } from 'node:http';
import { posix } from 'node:path';
import { SizeveilError } from '../../errors.js';
import { select, type Selection } from '../../http/conditions.js';
import { formatContentRange } from '../../http/range.js';
import { BodyQueue } from '../../wire/body-queue.js';
import type { Headers } from '../../wire/heads/head.js';
import type { Origin, OriginOptions, OriginRequest, OriginResponse } from '../origin.js';
import { pump } from '../pump.js';
import { longestObjectHeaders, serveSite, type ReadObject } from '../site.js';
import { abilitiesOf, type FolderSpec } from '../spec.js';
import { Disk } from './disk.js';
import { fileOpener } from './open-file.js';
import { mayBeEncoded, realRoot, startsAsGzip, typeOfFile } from './paths.js';
import { FileChanged, READ_BYTES, readLastPart, readPart, streamFile, versionOf, type OpenFile } from './read.js';

/** A file that changes before any of it has left is looked up again, this often at most. */
const MAX_LOOKUPS = 5;
/** A size and a time in hexadecimal, and a hyphen. */
const LONGEST_ETAG = 10 + 11 + 1;
const NEEDLESS_SEGMENT = /\/\.?\/|\/\.$/;

function headOf(
  key: string,
  { stats: { size, mtime } }: OpenFile,
  asked: IncomingHttpHeaders,
  cacheControl: string | undefined,
): Selection & { headers: Headers } {
  const etag = `"${size.toString(16)}-${mtime.getTime().toString(16)}"`;
  const headers: Headers = { 'accept-ranges': 'bytes', 'last-modified': mtime.toUTCString(), etag };
  const selection = select(asked, headers, size);
  const { status, part } = selection;
  if (status >= 400) return { ...selection, headers: status === 416 ? { 'content-range': `bytes */${size}` } : {} };

  if (status === 206) headers['content-range'] = formatContentRange(part);
  if (part) headers['content-length'] = String(part.length);
  if (cacheControl) headers['cache-control'] = cacheControl;
  if (part) headers['content-type'] = typeOfFile(key);
  return { ...selection, headers };
}

export async function folderOrigin(spec: FolderSpec, options: OriginOptions, disk = new Disk()): Promise<Origin> {
  const open = fileOpener(spec.root, disk, options.warn);

  const readOnce: ReadObject = async (key, method, asked, body) => {
    const file = await open(key);
    if (!file) return { status: 404, headers: {} };
    let streaming = false;
    try {
      const { status, part, headers } = headOf(key, file, asked, options.cacheControl);
      if (part && mayBeEncoded(key) && startsAsGzip(await readPart(file, 0, Math.min(2, file.stats.size)))) {
        headers['content-encoding'] = 'gzip';
      }
      if (part && method === 'GET') {
        const { start, length } = part;
        streaming = length > READ_BYTES;
        if (streaming) {
          pump(streamFile(file, start, start + length, body), body, options.timeoutMs);
        } else {
          body.push(await readLastPart(file, start, length));
          body.end();
        }
      }
      return { status, headers, version: versionOf(file.stats) };
    } finally {
      if (!streaming) await disk.close(file.descriptor);
    }
  };

  const read: ReadObject = async (key, method, asked, body) => {
    for (let lookups = 1; ; lookups++) {
      try {
        return await readOnce(key, method, asked, body);
      } catch (error) {
        if (!(error instanceof FileChanged) || lookups === MAX_LOOKUPS) throw error;
      }
    }
  };

  function fetch(request: OriginRequest, body: BodyQueue): Promise<OriginResponse> {
    const { target } = request;
    if (!NEEDLESS_SEGMENT.test(target.key)) return serveSite(read, request, body, options);
    return serveSite(read, { ...request, target: { ...target, key: posix.normalize(target.key) } }, body, options);
  }

  await realRoot(spec.root);
  const { fallback } = options;
  if (fallback !== undefined && (await read(fallback, 'HEAD', {}, new BodyQueue())).status !== 200) {
    throw new SizeveilError('SIZEVEIL_BAD_CONFIG', `fallback: ${spec.root} serves no file ${fallback.slice(1)}`);
  }
  return { ...abilitiesOf(spec), fetch, longestHeaders: longestObjectHeaders(LONGEST_ETAG, options.cacheControl) };
}
