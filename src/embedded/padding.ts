import { json } from 'node:stream/consumers';
import { Readable } from 'node:stream';
import { schedulerOptionsOf } from '../config/groups/scheduler.js';
import { paddingOptionsOf, wantsRecordPadding } from '../config/groups/wire.js';
import type { OriginSpec } from '../origin/spec.js';
import type { SchemeSource } from '../padder/answer.js';
import { type AllTraffic, Padder } from '../padder/padder.js';
import type { Log } from '../padder/tally.js';
import { announceSchemes } from '../report/announce.js';
import { judgeByTraffic, judgedStatus, type JudgedStatus } from '../report/standing.js';
import { Scheduler } from '../scheduler/scheduler.js';
import type { Ladder } from '../scheme/ladder.js';
import { measureRecordBlock } from '../wire/record-probe.js';
import type { Inlining } from './inlining.js';
import type { EmbeddedConfig } from './options.js';

export interface Status extends Pick<JudgedStatus, 'verdict'> {
  /** Of the scheme in use. 0 is the grid. */
  version: number;
  traffic: AllTraffic;
  warnings: string[];
}

/** What an app may ask of the plugin and of the middleware. */
export interface Controls {
  /** The verdict, counts of what was sent, and a warning for each way in which a promise was not kept. */
  status(): Status;
  /** Solves now instead of at the next interval. */
  recompute(): Promise<{ published: boolean; reason: string; version: number }>;
  /** The objects whose padded size differs from that in scheme `since`, for purging a cache in front. */
  changes(since: number): Promise<Changes>;
}

export interface Changes {
  since: number;
  version: number;
  /** True where that version is no longer kept, so that every object is listed. */
  all: boolean;
  keys: string[];
  /** The escaped paths that reach those objects, without a query. */
  paths: string[];
}

/** What an adapter knows of the server that it runs in. */
export interface Host {
  readonly log: Log;
  /** Whether the server ends TLS. Undefined where that is not known before the first request. */
  readonly tls?: boolean;
  /** On HTTP/2 a path takes another number of bytes, which the verdict must know. */
  readonly http2?: boolean;
  /** Whether an HTTP/2 client that is sent back to HTTP/1.1 will be served there. */
  readonly offersHttp1?: boolean;
  /** The server that is proxied, and the path that it is mounted at. */
  readonly upstream?: { readonly spec: OriginSpec; readonly mount: string };
}

/** A padder with its scheduler, inside another program. */
export interface Padding {
  readonly padder: Padder;
  readonly inlining: Inlining | undefined;
  readonly controls: Controls;
  /** Resolves once the first scheme is in use. */
  start(): Promise<void>;
  stop(): Promise<void>;
}

function fixedScheme(ladder: Ladder): SchemeSource {
  return { ladders: { identity: ladder, gzip: ladder }, observe() {}, forget() {} };
}

const APP_ROUTES = '/(app)';

const outsideMount = (path: string, mount: string): string =>
  path.startsWith(`${APP_ROUTES}/`) ? path.slice(APP_ROUTES.length) : mount + path;

/** A crawl names objects from the upstream's root, and clients from the mount. The app's own routes are kept apart. */
function mounted(scheme: SchemeSource, mount: string): SchemeSource {
  const inner = (key: string): string => (key.startsWith(`${mount}/`) ? key.slice(mount.length) : APP_ROUTES + key);
  return {
    get ladders() {
      return scheme.ladders;
    },
    observe: (key, ...seen) => scheme.observe(inner(key), ...seen),
    fixedCrowd: (key, size) => scheme.fixedCrowd?.(inner(key), size),
    forget: (key) => scheme.forget(inner(key)),
  };
}

export async function preparePadding(config: EmbeddedConfig, host: Host): Promise<Padding> {
  const { ladder, random, catalog } = config.program;
  const { log, upstream, http2 } = host;
  const recordBlock = host.tls !== false && wantsRecordPadding(config) ? await measureRecordBlock() : undefined;
  const options = { ...paddingOptionsOf(config), recordBlock, random };
  // A process is only started with padded records in order to serve TLS.
  const wire = { headLength: options.headLength, tls: host.tls ?? recordBlock !== undefined, recordBlock };
  const scheme = ladder
    ? fixedScheme(ladder)
    : new Scheduler({
        ...schedulerOptionsOf(config),
        http2,
        catalog,
        origin: upstream?.spec,
        inPlugin: true,
        wire,
        log,
      });
  const scheduler = scheme instanceof Scheduler ? scheme : undefined;
  if (scheduler) announceSchemes(scheduler, log);
  const mount = config.crawl ? upstream?.mount : undefined;
  const source = mount ? mounted(scheme, mount) : scheme;
  const padder = new Padder(options, source, log, host.offersHttp1 ?? false);
  if (scheduler) judgeByTraffic(scheduler, padder);
  const inlining = config.inlineImages ? new (await import('./inlining.js')).Inlining() : undefined;

  const controls: Controls = {
    status() {
      const { version = 0, warnings = [], verdict } = scheduler ? judgedStatus(scheduler) : {};
      const traffic = { ...padder.traffic, inlining: inlining?.counts };
      return { version, verdict, traffic, warnings: [...warnings, ...padder.warnings] };
    },
    recompute: async () => scheduler?.recompute() ?? { published: false, reason: 'the ladder is fixed', version: 0 },
    async changes(since) {
      if (!Number.isSafeInteger(since) || since < 0) throw new RangeError(`Expected a scheme's version; got ${since}`);
      if (!scheduler) return { since, version: 0, all: false, keys: [], paths: [] };
      const changes = (await json(Readable.from(await scheduler.exportChanges(since)))) as Changes;
      return mount ? { ...changes, paths: changes.paths.map((path) => outsideMount(path, mount)) } : changes;
    },
  };
  return {
    padder,
    inlining,
    controls,
    async start() {
      await scheduler?.start();
      // A crawl may take minutes, so meanwhile the grid pads.
      if (!config.crawl) await scheduler?.whenReady();
    },
    stop: async () => scheduler?.stop(),
  };
}
