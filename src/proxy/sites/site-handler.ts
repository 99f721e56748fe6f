import type { FastifyReply, FastifyRequest } from 'fastify';
import type { ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import { ServedCounter } from '../../admin/served.js';
import type { TrafficSource } from '../../admin/status.js';
import type { Cache } from '../../cache/cache.js';
import { parseTarget } from '../../http/target.js';
import type { Origin } from '../../origin/origin.js';
import { Padder } from '../../padder/padder.js';
import type { Log } from '../../padder/tally.js';
import type { SchemeMirror } from '../../scheduler/mirror.js';
import type { BufferPool } from '../../wire/buffer-pool.js';
import { forwarder } from '../forward.js';
import type { OriginStack } from '../origin-stack.js';
import type { SiteOptions } from './site-options.js';

/** Undefined where the client left before the head was sent. */
function sentStatusOf(response: ServerResponse): number | undefined {
  if (response.req.httpVersionMajor === 1) return response.headersSent ? response.statusCode : undefined;
  const { sentHeaders } = (response as unknown as Http2ServerResponse).stream;
  return sentHeaders && Number(sentHeaders[':status']);
}

/** Answers one site's requests in this process, and counts the answers. */
export class SiteHandler implements TrafficSource {
  readonly origin: Origin;
  readonly cache: Cache | undefined;
  readonly padder: Padder;
  readonly served = new ServedCounter();
  readonly forward: (request: FastifyRequest, reply: FastifyReply) => void;

  constructor(
    readonly options: SiteOptions,
    private readonly stack: OriginStack,
    scheme: SchemeMirror,
    pool: BufferPool,
    log: Log,
  ) {
    const { origin, cache } = stack;
    this.origin = origin;
    this.cache = cache;
    this.padder = new Padder(options.padding, scheme, log, true, pool);
    this.forward = forwarder(origin, this.padder);
    scheme.onEvict((eviction) => cache?.evict(eviction));
  }

  get traffic(): TrafficSource['traffic'] {
    const inlining = structuredClone(this.stack.inlining);
    return { ...this.padder.traffic, cache: this.cache?.counts, inlining, served: this.served.served };
  }

  get warnings(): string[] {
    return this.padder.warnings;
  }

  /** Answers a request for another host with a padded 421. */
  refuseHost(reply: FastifyReply): void {
    reply.hijack();
    const exchange = this.padder.begin(reply.raw, reply.raw, parseTarget('/'));
    if (exchange) void this.padder.respondWith(exchange, 421);
  }

  countAtClose(response: ServerResponse): void {
    const startedAt = performance.now();
    response.on('close', () => {
      const status = sentStatusOf(response);
      if (status) this.served.count(status, (performance.now() - startedAt) / 1000);
    });
  }
}
