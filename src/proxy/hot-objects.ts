import type { IncomingHttpHeaders, IncomingMessage, Server, ServerResponse } from 'node:http';
import type { ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import type { Cache } from '../cache/cache.js';
import { parseTarget } from '../http/target.js';
import { answerFromParser } from '../internals/parser-hook.js';
import type { RequestHead } from '../padder/client.js';
import type { Padder } from '../padder/padder.js';
import type { PreparedResponse } from '../padder/prepared.js';

interface HotSite {
  readonly cache?: Cache;
  readonly padder: Padder;
}
/** A request that is offered again, once it has a response, is not looked up twice. */
const FOUND = Symbol('prepared response');
type Request = RequestHead & Pick<IncomingMessage, 'url' | 'socket'> & { [FOUND]?: PreparedResponse | false };
type StreamListener = (stream: ServerHttp2Stream, headers: IncomingHttpHeaders, flags: number, raw: string[]) => void;

/** Sends a prepared response. On false, the request still has to be answered. */
type SendPrepared = (request: IncomingMessage, response?: ServerResponse) => boolean;

function ignore(): void {}

function findPrepared({ cache, padder }: HotSite, request: Request): PreparedResponse | false {
  const target = cache && request.method === 'GET' && parseTarget(request.url ?? '');
  if (!target) return false;
  const asked = { method: 'GET', target, headers: request.headers, client: request as IncomingMessage, upgrade: false };
  return padder.findPrepared(request, target, (encoding) => cache.peek(asked, encoding)) ?? false;
}

/**
 * Answers requests for hot objects before Node has made a response for them, which costs more than sending a prepared
 * one, and tells `onDirectHit` of those. Call it once the server has its listener for requests. The result is for the
 * requests that get past.
 */
export function serveHotObjects<Site extends HotSite>(
  server: Server,
  siteOf: (headers: IncomingHttpHeaders, socket: Socket) => Site | undefined,
  onDirectHit: (site: Site, status: number) => void = ignore,
): SendPrepared {
  function send(request: Request, response?: ServerResponse): boolean {
    const site = siteOf(request.headers, request.socket);
    if (!site) return false;
    const prepared = request[FOUND] ?? findPrepared(site, request);
    if (!prepared || !site.padder.sendPrepared(prepared, request, response)) {
      request[FOUND] = prepared;
      return false;
    }
    site.cache!.countHit();
    if (!response) onDirectHit(site, prepared.plan.head.status);
    return true;
  }

  const listeners = server.listeners('stream') as StreamListener[];
  const onStream: StreamListener = (stream, headers, flags, rawHeaders) => {
    const { ':method': method, ':path': url } = headers as Record<string, string>;
    const { socket } = stream.session!;
    const request = { method, url, httpVersion: '2.0', httpVersionMajor: 2, headers, rawHeaders, stream, socket };
    if (stream.endAfterHeaders && headers.expect === undefined && send(request)) stream.on('error', ignore);
    else for (const listener of listeners) listener.call(server, stream, headers, flags, rawHeaders);
  };
  if (listeners.length > 0) server.removeAllListeners('stream').on('stream', onStream);

  answerFromParser(server, send);
  return send;
}
