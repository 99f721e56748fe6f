import type { FastifyReply, FastifyRequest } from 'fastify';
import type { ProxiedRequest } from '../internals/upgrade-request.js';
import type { Origin, OriginRequest } from '../origin/origin.js';
import { parseTarget } from '../http/target.js';
import type { Exchange } from '../padder/exchange.js';
import type { Padder } from '../padder/padder.js';
import type { Answer } from '../padder/answer.js';
import { openTunnel } from './upgrade.js';

/** The proxy's one route: ask the origin, and hand its answer to the padder. */
export function forwarder(origin: Origin, padder: Padder): (request: FastifyRequest, reply: FastifyReply) => void {
  /** The origin's answer to HEAD stands. A GET only supplies the body, where the head that we send depends on that. */
  async function askForHead(exchange: Exchange, asked: OriginRequest): Promise<Answer> {
    const head = await origin.fetch(asked, exchange.body);
    const bodiless: Answer = { ...head, withBody: 'unavailable' };
    const length = head.headers['content-length'];
    async function withBody(): Promise<Answer> {
      const { status, headers } = await origin.fetch({ ...asked, method: 'GET' }, exchange.replaceBody());
      return status === head.status && headers['content-length'] === length ? head : bodiless;
    }
    return length === undefined ? bodiless : { ...head, withBody };
  }

  async function askToUpgrade(exchange: Exchange, asked: OriginRequest, reply: FastifyReply): Promise<void> {
    const pending = origin.fetch(asked, exchange.body);
    const answer = await pending.catch(() => undefined);
    if (!answer?.tunnel) return padder.respond(exchange, pending);
    answer.tunnel.on('error', () => answer.tunnel?.destroy());
    if (padder.mayBypass('upgrade')) {
      exchange.close();
      return openTunnel(reply.raw, answer.headers, answer.tunnel);
    }
    answer.tunnel.destroy();
    return padder.respondWith(exchange, 502);
  }

  return (request, reply) => {
    reply.hijack();
    const target = parseTarget(request.originalUrl);
    const exchange = padder.begin(reply.raw, reply.raw, target);
    if (!exchange) return;
    if (!target) return void padder.respondWith(exchange, 400);

    const { method = 'GET', headers, upgrade } = request.raw as ProxiedRequest;
    const asked: OriginRequest = { method, target, headers, client: request.raw, upgrade };
    if (upgrade) void askToUpgrade(exchange, asked, reply);
    else
      void padder.respond(
        exchange,
        exchange.client.isHead ? askForHead(exchange, asked) : origin.fetch(asked, exchange.body),
      );
  };
}
