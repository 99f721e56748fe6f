import type { FastifyInstance } from 'fastify';
import type { OutgoingHttpHeaders } from 'node:http';
import type { Origin, OriginRequest } from '../origin/origin.js';
import { pump } from '../origin/pump.js';
import type { Answer } from '../padder/answer.js';
import type { Exchange } from '../padder/exchange.js';
import { ImageInliner, type InliningCounts } from '../visits/inlining/image-inliner.js';
import { OUTSIDER, publicFetchOf } from '../visits/inlining/public-fetch.js';
import { headersOf, type Rewriter } from './intercept.js';

const STALL_MS = 10_000;

/** The app as an origin. What is injected for an identity client is neither padded nor rewritten. */
function asOrigin(app: FastifyInstance): Pick<Origin, 'fetch'> {
  return {
    async fetch({ method, target, headers }, body) {
      const ordinary = Object.entries(headers).filter(([name]) => !name.startsWith(':'));
      const reply = await app.inject({
        method: method as 'GET',
        url: target.path + (target.query && `?${target.query}`),
        headers: {
          host: headers[':authority'] as string,
          ...Object.fromEntries(ordinary),
          'accept-encoding': 'identity',
        },
        remoteAddress: OUTSIDER,
        payloadAsStream: true,
      });
      pump(reply.stream(), body, STALL_MS);
      return { status: reply.statusCode, headers: headersOf(reply.headers satisfies OutgoingHttpHeaders) };
    },
  };
}

/** Puts images into the app's pages, its upstream's included, by asking the app itself for them. */
export function inliningFor(app: FastifyInstance): { readonly counts: InliningCounts; readonly rewriter: Rewriter } {
  const own = asOrigin(app);
  const inliner = new ImageInliner(publicFetchOf(own), true);

  function rewriter(exchange: Exchange): ReturnType<Rewriter> {
    const { request, target } = exchange;
    if (!target) return undefined;
    const asked: OriginRequest = { method: request.method!, target, headers: { ...request.headers }, upgrade: false };
    Object.assign(request.headers, inliner.headersForOrigin(asked));
    const rewrite = (asked: OriginRequest, answer: Answer): Promise<Answer> =>
      inliner.answer(asked, answer, exchange.body, (again, body) => own.fetch({ ...asked, ...again }, body));
    const whole = { ...asked, method: 'GET' };
    return async (answer) => {
      const rewritten = await rewrite(asked, answer);
      if (rewritten === answer || !exchange.isHead) return rewritten;
      return { ...rewritten, withBody: async () => rewrite(whole, await own.fetch(whole, exchange.replaceBody())) };
    };
  }

  return { counts: inliner.counts, rewriter };
}
