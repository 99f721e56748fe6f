import type { IncomingHttpHeaders, IncomingMessage, Server, ServerResponse } from 'node:http';
import type { ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { parseTarget } from '../http/target.js';
import { answerFromParser } from '../internals/parser-hook.js';
import type { RequestHead } from '../padder/client.js';
import type { Padder, StoredBodies } from '../padder/padder.js';

type SiteOf = (headers: IncomingHttpHeaders, socket: Socket) => { cache?: StoredBodies; padder: Padder } | undefined;
type StreamListener = (stream: ServerHttp2Stream, headers: IncomingHttpHeaders, flags: number, raw: string[]) => void;

/** Sends a prepared response. On false, the request still has to be answered. */
export type SendReady = (request: IncomingMessage, response?: ServerResponse) => boolean;

function ignore(): void {}

/**
 * Answers requests for hot objects before Node has made a response for them, which costs more than sending a prepared
 * one. Call it once the server has its listener for requests. The result is for the requests that get past.
 */
export function serveHotObjects(server: Server, siteOf: SiteOf): SendReady {
  function send(request: RequestHead, url = '', socket: Socket, response?: ServerResponse): boolean {
    const site = request.method === 'GET' ? siteOf(request.headers, socket) : undefined;
    const target = site?.cache && parseTarget(url);
    return target !== undefined && site!.padder.sendPrepared(request, response, target, site!.cache!);
  }

  const listeners = server.listeners('stream') as StreamListener[];
  const onStream: StreamListener = (stream, headers, flags, rawHeaders) => {
    const request = { method: headers[':method'] as string, httpVersion: '2.0', headers, rawHeaders, stream };
    const isPlain = stream.endAfterHeaders && headers.expect === undefined;
    if (isPlain && send(request, headers[':path'] as string, stream.session!.socket)) stream.on('error', ignore);
    else for (const listener of listeners) listener.call(server, stream, headers, flags, rawHeaders);
  };
  if (listeners.length > 0) server.removeAllListeners('stream').on('stream', onStream);

  const sendReady: SendReady = (request, response) => send(request, request.url, request.socket, response);
  answerFromParser(server, sendReady);
  return sendReady;
}
