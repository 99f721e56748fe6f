import type { IncomingHttpHeaders, IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Cache } from '../cache/cache.js';
import { parseTarget } from '../http/target.js';
import { answerFromParser } from '../internals/parser-hook.js';
import type { Padder } from '../padder/padder.js';

export { answerFromParser };

/** Sends a hot object's ready copy, with no `response` straight to the socket. On false nothing has been done. */
export type SendReady = (request: IncomingMessage, response?: ServerResponse) => boolean;

export function readySender(cache: Cache, padder: Padder): SendReady {
  return (request, response) => {
    const target = request.method === 'GET' ? parseTarget(request.url ?? '') : undefined;
    return target !== undefined && padder.sendReady(request, response, target, cache);
  };
}

export function serveHotObjects(
  server: Server,
  siteOf: (headers: IncomingHttpHeaders, socket: Socket) => { cache?: Cache; padder: Padder } | undefined,
): SendReady {
  const send: SendReady = (request, response) => {
    const site = siteOf(request.headers, request.socket);
    return site?.cache !== undefined && readySender(site.cache, site.padder)(request, response);
  };
  answerFromParser(server, send);
  return send;
}
