import type { FastifyInstance } from 'fastify';
import type { IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import { headersOf } from '../embedded/headers.js';
import type { App } from '../embedded/inlining.js';
import { urlOf } from '../http/target.js';
import { OUTSIDER } from '../origin/origin.js';
import { pump } from '../origin/pump.js';
import { acceptsOf } from '../padder/client.js';

const STALL_MS = 10_000;

/** `app.inject` has no wire, and would hand our chunk framing to its caller as the body. Such a request is not padded. */
export function isInjectedIdentity(request: IncomingMessage): boolean {
  if (request.httpVersionMajor === 2 || request.socket instanceof Socket) return false;
  const accepts = acceptsOf(request.headers['accept-encoding']);
  return !accepts.gzip && !accepts.brotli;
}

/** Asks the app, or its upstream, as an identity client from outside. */
export function injectingInto(app: FastifyInstance): App {
  return {
    async fetch({ method, target, headers }, body) {
      const reply = await app.inject({
        method: method as 'GET',
        url: urlOf(target),
        headers: { host: headers[':authority'] as string, ...headersOf(headers), 'accept-encoding': 'identity' },
        remoteAddress: OUTSIDER,
        payloadAsStream: true,
      });
      pump(reply.stream(), body, STALL_MS);
      return { status: reply.statusCode, headers: headersOf(reply.headers) };
    },
  };
}
