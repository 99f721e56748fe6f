import send from '@fastify/send';
import type { Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { join, posix } from 'node:path';
import { encodePath, INDEX_PAGE } from '../../catalog/key.js';
import type { BodyQueue } from '../../wire/body-queue.js';
import { headerText, type Headers } from '../../wire/heads/head.js';
import { isHidden, realRoot, resolveInside, typeOfFile, undefinedIfAbsent } from './paths.js';
import { readUnchanged } from './read.js';
import { refuseWrite, statusResponse } from '../origin.js';
import type { Origin, OriginOptions, OriginRequest, OriginResponse } from '../origin.js';
import { pump } from '../pump.js';
import { type FolderSpec } from '../spec.js';
import { folderLocation } from '../target.js';

/** A file that is replaced between its head and its opening is looked up again, this often at most. */
const MAX_LOOKUPS = 5;

/** The library settles validators, conditions and ranges. Asked as HEAD, it opens nothing. */
async function headOfFile(path: string, asked: IncomingHttpHeaders): Promise<OriginResponse & { stats?: Stats }> {
  // Its ETags are weak, and clients resume only on strong ones.
  const ifRange = headerText(asked['if-range']);
  const headers = ifRange.startsWith('"') ? { ...asked, 'if-range': `W/${ifRange}` } : asked;
  const options = { dotfiles: 'allow', index: false, cacheControl: false, contentType: false } as const;
  const result = await send({ method: 'HEAD', headers } as IncomingMessage, encodePath(path), options);

  const head: Headers = {};
  for (const [name, value] of Object.entries(result.headers)) head[name.toLowerCase()] = String(value);
  if (typeof head.etag === 'string') head.etag = head.etag.replace(/^W\//, '');
  return { status: result.statusCode, headers: head, stats: result.type === 'file' ? result.metadata.stat : undefined };
}

export function folderOrigin(spec: FolderSpec, options: OriginOptions): Origin {
  async function fetch(request: OriginRequest, body: BodyQueue, lookups = 1): Promise<OriginResponse> {
    const { method, target, headers } = request;
    const refusal = refuseWrite(method, body);
    if (refusal) return refusal;

    const wantsIndex = target.key.endsWith('/');
    const key = posix.normalize(wantsIndex ? target.key + INDEX_PAGE : target.key);
    const root = await realRoot(spec.root);
    const path = key.split('/').some(isHidden) ? undefined : await resolveInside(root, join(root, key));
    const found = path === undefined ? undefined : await stat(path).catch(undefinedIfAbsent);
    if (found?.isDirectory() && !wantsIndex) return statusResponse(301, body, { location: folderLocation(target) });
    if (path === undefined || !found?.isFile()) return { ...statusResponse(404, body), key };

    const { status, headers: head, stats } = await headOfFile(path, headers);
    const range = head['content-range'];
    if (!stats) return statusResponse(status, body, range ? { 'content-range': range } : {});
    if (options.cacheControl) head['cache-control'] = options.cacheControl;
    if (status !== 304) head['content-type'] = typeOfFile(key);
    if (status === 304 || method === 'HEAD') {
      body.end();
    } else {
      const start = range ? Number.parseInt(headerText(range).slice('bytes '.length)) : 0;
      const stream = await readUnchanged(path, stats, start, start + Number(head['content-length']));
      if (!stream && lookups < MAX_LOOKUPS) return fetch(request, body, lookups + 1);
      if (!stream) throw new Error('a file keeps changing');
      pump(stream, body, options.timeoutMs);
    }
    return { status, headers: head, key };
  }

  return { fetch };
}
