import { subscribe } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import { SHARED_OPTIONS } from '../config/options.js';
import { badConfig } from '../config/validate.js';
import { intercept, type Rewriter } from '../embedded/intercept.js';
import { badOption, configOf, type EmbeddedOptions } from '../embedded/options.js';
import { preparePadding, type Controls } from '../embedded/padding.js';
import { hooksOf, isWrappedByOthers } from '../embedded/response-hooks.js';
import { inTurn } from '../internals/pipelining.js';
import { serverOf } from '../internals/server-of-request.js';
import type { Log } from '../padder/tally.js';
import { appBehind, isOwnRequest } from './own-requests.js';

export interface MiddlewareOptions extends EmbeddedOptions {
  /** A logger such as pino, or `console`. By default warnings and errors go to standard error. */
  log?: Record<keyof Log, (...args: never[]) => unknown>;
}

export interface Middleware extends Controls {
  /** Pads all that is written to `response`. It calls `next` unless it has answered the request itself. */
  (
    request: IncomingMessage | Http2ServerRequest,
    response: ServerResponse | Http2ServerResponse,
    next: () => void,
  ): void;
  /** Stores what was learned and stops the scheduler. Later responses are still padded. */
  close(): Promise<void>;
}

/** Express and Connect shorten `url` inside a mounted router. */
type Request = IncomingMessage & { originalUrl?: string };

const COMES_TOO_LATE =
  "Other middleware has wrapped this response's methods before sizeveil, which cannot then pad it. Put sizeveil first.";

/** Responses that some middleware of ours has taken, so that none is padded twice. */
const TAKEN = Symbol('sizeveil has taken it');

/** The padder logs as to pino: fields, if any, and then the message. */
const print = (...args: unknown[]): void => console.error(`sizeveil: ${String(args.at(-1))}`);

/** For an app that gives no logger. It is told of what goes wrong, and of nothing else. */
const WARNINGS_TO_STDERR: Log = { debug() {}, info() {}, warn: print, error: print };

const isLog = (log: unknown): log is Log =>
  Object.keys(WARNINGS_TO_STDERR).every((level) => typeof (log as Record<string, unknown>)?.[level] === 'function');

let hooksEarly = false;

/** Node publishes each HTTP/1 request before any handler sees it. Hooks set then lie beneath all other middleware. */
function hookResponsesEarly(): void {
  if (hooksEarly) return;
  hooksEarly = true;
  subscribe('http.server.request.start', (message) => hooksOf((message as { response: ServerResponse }).response));
}

/** Pads the responses of any Node server. It resolves once the first scheme is in use. */
export async function middleware({
  log = WARNINGS_TO_STDERR,
  ...options
}: MiddlewareOptions = {}): Promise<Middleware> {
  if (!isLog(log)) throw badOption('log', 'expected a logger with the methods debug, info, warn and error');
  if (options.crawl) throw badOption('crawl', 'it needs an upstream, which only the Fastify plugin has');
  const padding = await preparePadding(configOf(SHARED_OPTIONS, options), { log });
  const { padder, inlining } = padding;
  await padding.start().catch(async (error: unknown) => {
    await padding.stop();
    throw error;
  });

  const rewriters = new WeakMap<EventEmitter, Rewriter[]>();
  function rewriterFor(request: Request): Rewriter | undefined {
    const server = inlining && serverOf(request);
    if (!server) return undefined;
    const byVersion = rewriters.get(server) ?? [];
    rewriters.set(server, byVersion);
    return (byVersion[request.httpVersionMajor] ??= inlining.rewriterFor(appBehind(server, request)));
  }

  function pad(request: Request, response: ServerResponse & { [TAKEN]?: true }, next: () => void): void {
    if (response[TAKEN] || isOwnRequest(request)) return next();
    response[TAKEN] = true;
    if (isWrappedByOthers(response)) throw badConfig(COMES_TOO_LATE);
    if (intercept(padder, response, request.originalUrl ?? request.url!, rewriterFor(request)))
      inTurn(request, response, next);
  }

  hookResponsesEarly();
  return Object.assign(pad as (...args: Parameters<Middleware>) => void, {
    ...padding.controls,
    close(): Promise<void> {
      padder.stopKeepingConnections();
      return padding.stop();
    },
  });
}
