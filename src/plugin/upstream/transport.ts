import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Pool } from 'undici';
import { interceptionOf } from '../../embedded/intercept.js';
import { announcesBody, type Headers } from '../../http/headers.js';
import { UpstreamClient, type UpstreamOptions } from '../../origin/http/upstream-client.js';
import { CLIENT_GONE } from '../../padder/sending/sender.js';
import { BodyQueue } from '../../wire/body-queue.js';
import { BodyStream } from './body-stream.js';

/** Travels in the request's headers, which are all that @fastify/reply-from hands on. */
export const ROUTE = Symbol('route');

/** What the library cannot be told: it would refuse or rewrite legal paths, and does not see a client leave. */
export interface Route {
  readonly origin: URL;
  readonly path: string;
  readonly response: ServerResponse;
}

/** As @fastify/reply-from calls undici. */
interface LibraryRequest {
  readonly method: string;
  readonly path: string;
  readonly headers: Record<string, string | string[] | number | undefined> & { [ROUTE]: Route };
  readonly body?: Readable | Buffer | string;
  /** From `replyOptions.timeout`. */
  readonly headersTimeout?: number;
}
type Done = (error: Error | null, response?: { statusCode: number; headers: Headers; body: Readable }) => void;

/** `getUpstream` may name any number of origins. Beyond this many, those with no open request are dropped. */
const MAX_IDLE_ORIGINS = 1_000;

/** Fastify leaves the body of a GET unread, and Elasticsearch's clients send one. */
const unreadBody = (request: IncomingMessage): Readable | null =>
  request.method === 'GET' && announcesBody(request.headers) ? request : null;

/** Stands in for the undici instance of @fastify/reply-from, and sends through the same client as `serve`. */
export class Transport {
  readonly #origin: string;
  readonly #options: UpstreamOptions;
  readonly #clients = new Map<string, { readonly client: UpstreamClient; open: number }>();

  /** `undici` holds the app's own settings, in which the library calls the connection's options `tls`. */
  constructor(origin: string, options: UpstreamOptions, { tls, ...undici }: Pool.Options & { tls?: object }) {
    this.#origin = origin;
    this.#options = { ...options, undici: { connect: tls, ...undici } };
  }

  request(asked: LibraryRequest, done: Done): void {
    const { origin, path, response } = asked.headers[ROUTE];
    if (response.destroyed) return done(CLIENT_GONE);
    const headers: Headers = {};
    for (const name in asked.headers) {
      const value = asked.headers[name];
      if (value !== undefined) headers[name] = typeof value === 'number' ? String(value) : value;
    }
    const queryStart = asked.path.indexOf('?');
    const request = {
      method: asked.method,
      path: queryStart < 0 ? path : path + asked.path.slice(queryStart),
      headers,
      body: asked.body || unreadBody(response.req),
      client: response.req,
    };

    const body = new BodyQueue();
    const entry = this.#clientFor(origin, asked.headersTimeout);
    entry.open++;
    response.once('close', () => (entry.open--, body.cancel(CLIENT_GONE)));
    entry.client.send(request, body).then(({ status, headers, personal }) => {
      const interception = personal && interceptionOf(response);
      if (interception) interception.personal = true;
      try {
        done(null, { statusCode: status, headers, body: new BodyStream(body) });
      } catch (error) {
        // The app's own hooks run in there.
        done(error as Error);
      }
    }, done);
  }

  async destroy(): Promise<void> {
    await Promise.all([...this.#clients.values()].map(({ client }) => client.close()));
  }

  #clientFor(origin: URL, timeoutMs = this.#options.timeoutMs): { readonly client: UpstreamClient; open: number } {
    const key = `${origin.origin} ${timeoutMs}`;
    let entry = this.#clients.get(key);
    if (entry) return entry;
    for (const [name, { client, open }] of this.#clients) {
      if (this.#clients.size < MAX_IDLE_ORIGINS) break;
      if (open === 0 && this.#clients.delete(name)) void client.close();
    }
    const elsewhere = origin.origin !== this.#origin && { socketPath: undefined, serverName: undefined };
    entry = { client: new UpstreamClient(origin, { ...this.#options, ...elsewhere, timeoutMs }), open: 0 };
    this.#clients.set(key, entry);
    return entry;
  }
}
