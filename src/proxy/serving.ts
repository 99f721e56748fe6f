import type { Server as TlsServer } from 'node:tls';
import type { TrafficSource } from '../admin/status.js';
import { Cache } from '../cache/cache.js';
import { FILE_RULES } from '../cache/file-rules.js';
import { BUCKET_RULES, HTTP_RULES } from '../cache/http-rules.js';
import { originOptionsOf } from '../config/groups/origin.js';
import type { ServeConfig } from '../config/options.js';
import { openOrigin } from '../origin/open.js';
import type { OriginSpec } from '../origin/spec.js';
import type { SchemeSource } from '../padder/answer.js';
import type { PaddingOptions } from '../padder/options.js';
import { Padder } from '../padder/padder.js';
import type { Log } from '../padder/tally.js';
import { withInlinedImages } from '../visits/inlining/image-inliner.js';
import type { KeyPair } from './certificate.js';
import { drainer } from './drain.js';
import { tuneCollector } from './gc.js';
import { buildListener } from './listener.js';
import { listen } from './listen.js';

const FOLDER_CACHE_BYTES = 32 * 1024 * 1024;
const RULES = { folder: FILE_RULES, http: HTTP_RULES, s3: BUCKET_RULES };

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
  scheme: SchemeSource,
  log: Log,
): Promise<Serving & { readonly cache?: Cache }> {
  const plain = await openOrigin(spec, { ...originOptionsOf(config), warn: (message) => log.warn(message) });
  const inlined = config.inlineImages ? withInlinedImages(plain, spec.kind === 'http') : undefined;
  const origin = inlined ?? plain;
  const bound = Math.floor((config.cache ?? (spec.kind === 'folder' ? FOLDER_CACHE_BYTES : 0)) / config.workers);
  const cache = bound > 0 ? new Cache(origin, RULES[spec.kind], bound, padding.hold) : undefined;
  const padder = new Padder(padding, scheme, log, true);
  const app = buildListener(origin, cache, padder, pair && { ...pair, http2: config.http2 });
  const drain = drainer(app, padder, pair !== undefined);
  const url = await listen(app, 'port', config.host, config.port, pair !== undefined);
  tuneCollector(() => padder.openResponses);
  return {
    url,
    cache,
    get traffic() {
      return { ...padder.traffic, cache: cache?.counts, inlining: structuredClone(inlined?.inlining) };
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
