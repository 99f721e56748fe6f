import type { Server as TlsServer } from 'node:tls';
import type { TrafficSource } from '../admin/status.js';
import type { Cache } from '../cache/cache.js';
import type { Eviction } from '../catalog/eviction.js';
import type { ServeConfig } from '../config/options.js';
import type { OriginSpec } from '../origin/spec.js';
import type { SchemeSource } from '../padder/answer.js';
import type { PaddingOptions } from '../padder/options.js';
import { Padder } from '../padder/padder.js';
import type { Log } from '../padder/tally.js';
import type { KeyPair } from './certificate.js';
import { drainer } from './drain.js';
import { tuneCollector } from './gc.js';
import { buildListener } from './listener.js';
import { listen } from './listen.js';
import { cacheMemoryOf, openStack } from './origin-stack.js';

/** Plain data, so that a worker process can be sent it. */
export interface ServingOptions {
  readonly config: ServeConfig;
  readonly spec: OriginSpec;
  readonly padding: PaddingOptions;
  readonly pair: KeyPair | undefined;
}

/** What answers on the clients' port: this process, or its workers. */
export interface Serving extends TrafficSource {
  readonly url: string;
  /** Connections that are open keep the old one. */
  useCertificate(pair: KeyPair): void;
  /** Drains first. */
  stop(): Promise<void>;
}

export async function serveHere(
  { config, spec, padding, pair }: ServingOptions,
  scheme: SchemeSource & { onEvict?(listener: (eviction: Eviction) => void): void },
  log: Log,
): Promise<Serving & { readonly cache?: Cache }> {
  const memory = cacheMemoryOf(config);
  const { origin, cache, inlining } = await openStack(spec, config, { memory, hold: padding.hold, log });
  scheme.onEvict?.((eviction) => cache?.evict(eviction));
  const padder = new Padder(padding, scheme, log, true);
  const app = buildListener(origin, cache, padder, pair && { ...pair, http2: config.http2 });
  const drain = drainer(app, padder, pair !== undefined);
  const url = await listen(app, 'port', config.host, config.port, pair !== undefined);
  tuneCollector(() => padder.openResponses);
  return {
    url,
    cache,
    get traffic() {
      return { ...padder.traffic, cache: cache?.counts, inlining: structuredClone(inlining) };
    },
    get warnings() {
      return padder.warnings;
    },
    useCertificate: (pair) => (app.server as unknown as TlsServer).setSecureContext(pair),
    async stop() {
      await drain(config.drainTimeout);
      await origin.close?.();
    },
  };
}
