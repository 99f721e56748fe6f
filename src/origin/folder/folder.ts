import type { IncomingHttpHeaders } from 'node:http';
import { SizeveilError } from '../../errors.js';
import { select, type Selection } from '../../http/conditions.js';
import { withoutHeaders, type Headers } from '../../http/headers.js';
import { formatContentRange } from '../../http/range.js';
import { normalKey } from '../../http/target.js';
import { BodyQueue } from '../../wire/body-queue.js';
import type { BareOrigin, OriginOptions, OriginRequest, OriginResponse } from '../origin.js';
import { pump } from '../pump.js';
import { longestObjectHeaders, serveSite, type ReadObject } from '../static-host.js';
import { abilitiesOf, type FolderSpec } from '../spec.js';
import { ETAG_LENGTH, fileDescriber } from './describe.js';
import { Disk } from './disk.js';
import { fileOpener } from './open-file.js';
import { realRoot } from './paths.js';
import { FileChanged, READ_BYTES, readLastPart, streamFile, versionOf } from './read.js';

/** A file that changes before any of it has left is looked up again, this often at most. */
const MAX_LOOKUPS = 5;

function headOf(
  file: Headers,
  size: number,
  asked: IncomingHttpHeaders,
  cacheControl?: string,
): Selection & { headers: Headers } {
  const selection = select(asked, file, size);
  const { status, part } = selection;
  if (status >= 400) return { ...selection, headers: status === 416 ? { 'content-range': `bytes */${size}` } : {} };

  const headers: Headers = {
    'accept-ranges': 'bytes',
    ...(part ? file : withoutHeaders(file, ['content-type', 'content-encoding'])),
  };
  if (status === 206) headers['content-range'] = formatContentRange(part);
  if (part) headers['content-length'] = String(part.length);
  if (cacheControl) headers['cache-control'] = cacheControl;
  return { ...selection, headers };
}

export async function folderOrigin(spec: FolderSpec, options: OriginOptions, disk = new Disk()): Promise<BareOrigin> {
  const open = fileOpener(spec.root, disk, options.warn);
  const describe = fileDescriber();

  const readOnce: ReadObject = async (key, method, asked, body) => {
    const file = await open(key);
    if (!file) return { status: 404, headers: {} };
    let streaming = false;
    try {
      const { status, part, headers } = headOf(await describe(key, file), file.stats.size, asked, options.cacheControl);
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
    const key = normalKey(request.target.key);
    return serveSite(read, { ...request, target: { ...request.target, key } }, body, options);
  }

  await realRoot(spec.root);
  const { fallback } = options;
  if (fallback !== undefined && (await read(fallback, 'HEAD', {}, new BodyQueue())).status !== 200) {
    throw new SizeveilError('SIZEVEIL_BAD_CONFIG', `fallback: ${spec.root} serves no file ${fallback.slice(1)}`);
  }
  return { ...abilitiesOf(spec), fetch, longestHeaders: longestObjectHeaders(ETAG_LENGTH, options.cacheControl) };
}
