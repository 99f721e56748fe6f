import type { BaseLogger } from 'pino';
import type { SentTotals } from '../scheduler/recent-traffic.js';

export type Log = Pick<BaseLogger, 'debug' | 'info' | 'warn' | 'error'>;

const CARRIERS = [
  'tls',
  'gzip',
  'inside-gzip',
  'inside-brotli',
  'inside-zstd',
  'brotli',
  'chunks',
  'header',
  'in-format',
  'head-only',
] as const;
export type Carrier = (typeof CARRIERS)[number];

/** What is counted of a response. */
export type Outcome =
  | { readonly carrier: Carrier; readonly size: number; readonly length: number; readonly onGrid?: boolean }
  | { readonly cause: UnpaddedCause };

/** Why a response's length was not hidden, and what the operator can do about it. */
const UNPADDED_CAUSES = {
  'no-carrier':
    'its client accepts no gzip and does not reach sizeveil over TLS 1.3, and the padding was too long for the headers. ' +
    'Have clients accept gzip, and any proxy in front pass that on. Or see --in-format and --unpadded refuse',
  'foreign-encoding':
    'the origin sent it with a Content-Encoding that sizeveil did not ask for, and could not add padding to. ' +
    'Have the origin follow Accept-Encoding, or store the object uncompressed',
  'unknown-length':
    'it has no Content-Length, and was too large or too slow to hold back until its size was known. ' +
    'Have the origin send a Content-Length, or raise --hold and --max-body-buffer',
  streamed:
    'it has no Content-Length, and was too large or too slow to hold back. Padding was added at its end, but ' +
    'its pace shows where the data stops. Have the origin send a Content-Length, or raise --hold and --max-body-buffer',
  'event-stream': 'it is a live stream, which is never buffered',
  upgrade: 'it switches protocols, and what follows is not HTTP',
  trailers: 'it has HTTP trailers, which cannot be sent together with padding',
  'partial-range': 'it is a Range from inside a file, so its length shows how much was asked for',
} as const;
export type UnpaddedCause = keyof typeof UNPADDED_CAUSES;

const WARNINGS = {
  'front-at-edge':
    'Requests seem to come through a proxy or CDN: they carry its headers, or use HTTP/1.0 as nginx does. A proxy ' +
    'removes some kinds of padding, so clients that do not accept gzip may get none, and the figures would be too good. ' +
    'If there is one and it handles HTTPS, set position to cdn (--position cdn).',
  'per-request-behind-cdn':
    'Per-request mode behind a CDN makes every response private, so nothing is cached. A CDN that caches ' +
    'anyway repeats one of the random sizes, which undoes the mode. Use per-object mode.',
  'cover-forbidden':
    "A page's Content-Security-Policy forbids the request for /.cover that --cover-requests needs, so the length of the next URL shows. " +
    "Add 'self' to the policy's connect-src.",
  'cover-missed':
    'Browsers open pages, but their requests for /.cover do not arrive, so --cover-requests does not hide the length of URLs. ' +
    'The proxy or CDN in front must pass /.cover on, and must not cache it.',
  grpc:
    'A gRPC call arrived. gRPC does not work through sizeveil, which passes on no trailers and speaks HTTP/1.1 to ' +
    'its origin. Send gRPC to the origin directly, or use gRPC-Web.',
} as const;

/** A failing origin fails for every request, and one line a minute says as much. */
const FAILURE_LOG_INTERVAL_MS = 60_000;

/** Pages that are opened together, or whose covers go to other replicas, make shorter runs than this. */
const MAX_VISITS_WITHOUT_COVER = 64;

const HEAD_LENGTH_STEP = 256;

export interface Traffic {
  readonly responses: Record<Carrier, number>;
  readonly unpadded: Record<UnpaddedCause, number>;
  refused: number;
  longHeads: number;
  /** Responses that became a 5xx or were cut, because their origin or body failed. */
  failures: number;
  /** Responses whose size had no rung in its window. */
  onGrid: number;
  trueBytes: number;
  paddingBytes: number;
  /** The cover behind a CDN, which browsers fetch by a page's Link header. */
  readonly cover: {
    /** Pages that were sent with the link. */
    linked: number;
    /** Those whose Content-Security-Policy forbids the fetch. */
    forbidden: number;
    fetched: number;
    /** Pages that browsers read in long runs with no fetch between them, as when a CDN caches the cover. */
    missed: number;
  };
}

const sumOf = (counts: Record<string, number>): number => Object.values(counts).reduce((sum, count) => sum + count);

/** What a verdict needs. Upgrades, live streams and ranges name no object by their length, so they do not count. */
export function sentTotalsOf({ responses, unpadded, cover }: Traffic): SentTotals {
  const bare = sumOf(unpadded) - unpadded.upgrade - unpadded['event-stream'] - unpadded['partial-range'];
  const coverFails = cover.forbidden + cover.missed > 0;
  return { bare, responses: bare + sumOf(responses) - responses['head-only'], coverFails };
}

/** Adds counts field by field. */
export function addCounts<Counts>(one: Counts, other: Counts): Counts {
  if (one === undefined || other === undefined) return one ?? other;
  if (typeof one === 'number') return (one + (other as number)) as Counts;
  const names = Object.keys({ ...(one as object), ...(other as object) }) as (keyof Counts)[];
  const fields = names.map((name) => [name, addCounts(one![name], other![name])]);
  return Object.fromEntries(fields) as Counts;
}

function zeros<Name extends string>(names: readonly Name[]): Record<Name, number> {
  return Object.fromEntries(names.map((name) => [name, 0])) as Record<Name, number>;
}

/** Counts what was sent, and says once where a promise was not kept. It never sees a path or a client's address. */
export class Tally {
  readonly traffic: Traffic = {
    responses: zeros(CARRIERS),
    unpadded: zeros(Object.keys(UNPADDED_CAUSES) as UnpaddedCause[]),
    ...zeros(['refused', 'longHeads', 'failures', 'onGrid', 'trueBytes', 'paddingBytes']),
    cover: zeros(['linked', 'forbidden', 'fetched', 'missed']),
  };
  readonly #warnings = new Map<string, string>();
  #failureLoggedAt = -Infinity;
  #headLengthNamed = 0;
  #visitsSinceCover = 0;

  constructor(private readonly log: Log) {}

  get warnings(): string[] {
    return [...this.#warnings.values()];
  }

  sent(outcome: Outcome): void {
    if ('cause' in outcome) return this.unpadded(outcome.cause, false);
    const { carrier, size, length, onGrid } = outcome;
    if (onGrid) this.traffic.onGrid++;
    this.traffic.responses[carrier]++;
    this.traffic.trueBytes += size;
    this.traffic.paddingBytes += length - size;
  }

  unpadded(cause: UnpaddedCause, refused: boolean): void {
    if (refused) this.traffic.refused++;
    else this.traffic.unpadded[cause]++;
    const outcome = refused ? 'refused' : cause === 'streamed' ? 'not fully hidden' : 'served unpadded';
    this.#once(cause, `A response was ${outcome} (${cause}): ${UNPADDED_CAUSES[cause]}.`);
  }

  /** `isVisit` is set where a browser is opening the page, and so should fetch the cover next. */
  linkedCover(forbidden: boolean, isVisit: boolean): void {
    const { cover } = this.traffic;
    cover.linked++;
    if (forbidden) {
      cover.forbidden++;
      this.warn('cover-forbidden');
    } else if (isVisit && ++this.#visitsSinceCover > MAX_VISITS_WITHOUT_COVER) {
      cover.missed++;
      this.warn('cover-missed');
    }
  }

  fetchedCover(): void {
    this.traffic.cover.fetched++;
    this.#visitsSinceCover = 0;
  }

  warn(cause: keyof typeof WARNINGS): void {
    this.#once(cause, WARNINGS[cause]);
  }

  /** Warns again whenever a head needs more than any before, in steps, so that the last warning names a length that does. */
  longHead(needed: number): void {
    this.traffic.longHeads++;
    if (needed <= this.#headLengthNamed) return;
    this.#headLengthNamed = Math.ceil(needed / HEAD_LENGTH_STEP) * HEAD_LENGTH_STEP;
    this.#warnings.delete('long-head');
    this.#once(
      'long-head',
      'The headers of a response were longer than the length that all headers are padded to, so it stands out. ' +
        `Raise that length: --head-length ${this.#headLengthNamed} would do.`,
    );
  }

  failed(error: unknown): void {
    this.traffic.failures++;
    if (Date.now() - this.#failureLoggedAt < FAILURE_LOG_INTERVAL_MS) return;
    this.#failureLoggedAt = Date.now();
    // A file system's message holds the path that was asked for.
    const { code, message, path } = error as NodeJS.ErrnoException;
    this.log.error(
      { failures: this.traffic.failures },
      `A response failed: ${path === undefined ? message || code : code}`,
    );
  }

  #once(cause: string, message: string): void {
    if (this.#warnings.has(cause)) return;
    this.#warnings.set(cause, message);
    this.log.warn({ cause }, message);
  }
}
