import { hash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import pLimit from 'p-limit';
import { formatEtag, mapEtags, offersEtag, parseEtag } from '../../http/etag.js';
import { headerText, hostOf, mediaTypeOf, withoutHeaders, type Headers, type HeaderValue } from '../../http/headers.js';
import type { Origin, OriginRequest, OriginResponse } from '../../origin/origin.js';
import { within } from '../../origin/within.js';
import { canDecode, codingOf, decoded } from '../../pages/content-coding.js';
import { isPageType } from '../../pages/html.js';
import { MAX_DOCUMENT_BYTES } from '../../pages/outline.js';
import { BodyQueue } from '../../wire/body-queue.js';
import type { LeftCause } from './data-url.js';
import { PageInliner, type InlinedPage, type PlainPage } from './page-inliner.js';
import { peekWhole, publicFetchOf, type PublicFetch } from './public-fetch.js';
import { looksLikePage } from './site-sampler.js';

/** Each holds up to some 20 MB while it is put together. */
const PAGES_AT_ONCE = 8;
/** The readers of one page leave places free for other pages. */
const COPIES_AT_ONCE = 2;
/** A page of unknown length that takes longer is meant to be shown as it comes. */
const STREAM_WAIT_MS = 2_000;
/** For its turn and all of its images. A page is sent without them after that. */
const PAGE_WAIT_MS = 15_000;
/** Last-Modified does not change when an inlined image does. */
const OUTDATED_HEADERS = ['accept-ranges', 'content-range', 'last-modified'];
const BYTE_HEADERS = ['content-digest', 'content-encoding', 'content-md5', 'digest', 'repr-digest'];
/** These can end while the page stays as it is, so the page must not keep the origin's ETag. */
const TEMPORARY_CAUSES = new Set<LeftCause>([
  'unavailable',
  'missing',
  'redirect',
  'private',
  'short-lived',
  'styled',
  'loaded-anyway',
  'too-large',
]);
const PARTIAL_OR_CONDITIONAL = ['range', 'if-range', 'if-none-match', 'if-modified-since'];

export interface InliningCounts {
  pages: number;
  images: number;
  /** Images, by cause. A page that was not read at all counts once. */
  readonly left: Partial<Record<LeftCause, number>>;
}

type Asked = Pick<OriginRequest, 'method' | 'target' | 'headers'>;
type AskAgain = (request: Asked, body: BodyQueue) => Promise<OriginResponse>;

/** The page as it is to be sent. */
interface Rewritten {
  readonly headers: Headers;
  readonly page: Buffer;
}

/** Follows the bytes, so a changed image changes it. It holds the origin's tag, which a write's condition is about. */
function inlinedTag(originTag: HeaderValue, page: Buffer): string {
  const { weak = false, opaque = '' } = parseEtag(originTag) ?? {};
  return formatEtag({ weak, opaque: `${opaque}-in${hash('sha256', page).slice(0, 16)}` });
}

const asOriginTags = (condition: string): string => mapEtags(condition, (tag) => tag.replace(/-in[0-9a-f]{16}"$/, '"'));

const isChanged = ({ inlined, preloaded }: InlinedPage): boolean => inlined.length + preloaded.length > 0;

/** Whether an answer that is not the whole page might be about one. */
function hidesPage({ method, target, headers: asked }: Asked, { status, headers }: OriginResponse): boolean {
  const type = headers['content-type'];
  if (status === 200) return isPageType(type) && (method === 'HEAD' || !canDecode(codingOf(headers)));
  if (status === 206 && mediaTypeOf(type) !== 'multipart/byteranges') return isPageType(type);
  // The origin's own tag is held only by those who were sent its own bytes.
  const untyped = status === 206 || status === 416 || (status === 304 && asked['if-none-match'] === undefined);
  return untyped && looksLikePage(target.path);
}

/** The page as it was sent, which stays in its queue. One that is longer than the read-ahead counts against --max-buffer. */
async function readWholePage(headers: Headers, body: BodyQueue): Promise<Buffer | LeftCause> {
  const length = Number(headers['content-length'] ?? NaN);
  if (length > MAX_DOCUMENT_BYTES) return 'too-large';
  if (!canDecode(codingOf(headers))) return 'encoding';
  if (length > body.readAhead) await body.reserve(length);
  if (length >= 0) return (await peekWhole(body, MAX_DOCUMENT_BYTES)) ?? 'too-large';
  if (headers['x-accel-buffering'] === 'no') return 'streamed';
  for (const limit of [body.readAhead, MAX_DOCUMENT_BYTES]) {
    if (limit === MAX_DOCUMENT_BYTES) await body.reserve(limit);
    const timer = setTimeout(() => body.interrupt(), STREAM_WAIT_MS);
    const sent = await peekWhole(body, limit).finally(() => clearTimeout(timer));
    if (sent || body.buffered <= limit) return sent ?? 'streamed';
  }
  return 'too-large';
}

/** Makes the answers to requests for pages hold the pages' images. */
export class ImageInliner {
  readonly counts: InliningCounts = { pages: 0, images: 0, left: {} };
  readonly #pages: PageInliner;
  readonly #limited = pLimit(PAGES_AT_ONCE);
  readonly #byPath = new Map<string, { limited: ReturnType<typeof pLimit>; open: number }>();

  /** `knowsHost`: pages may name their own site by the request's Host, as an app's do and a folder's cannot. */
  constructor(
    fetch: PublicFetch,
    private readonly knowsHost: boolean,
  ) {
    this.#pages = new PageInliner(fetch);
  }

  /** The request's headers as the origin is to get them. A read's If-None-Match is settled here, on the whole page. */
  headersForOrigin({ method, headers }: Asked): IncomingHttpHeaders {
    const names = method === 'GET' || method === 'HEAD' ? ['if-match'] : ['if-match', 'if-none-match'];
    const given = names.filter((name) => headers[name] !== undefined);
    if (given.length === 0) return headers;
    return { ...headers, ...Object.fromEntries(given.map((name) => [name, asOriginTags(headerText(headers[name]))])) };
  }

  /**
   * Takes the origin's answer, whose body is arriving in `body`, and gives the one to send, whose body is then there.
   * `askAgain` is for a HEAD, a range or a date that the origin answered without the whole page.
   */
  async answer<Answer extends OriginResponse>(
    request: Asked,
    response: Answer,
    body: BodyQueue,
    askAgain: AskAgain,
  ): Promise<Answer> {
    const { method, headers: asked } = request;
    if (method !== 'GET' && method !== 'HEAD') return response;
    const rewritten = hidesPage(request, response)
      ? await this.#rewriteAnew(request, askAgain, body)
      : await this.#rewrite(request, response, body);
    // The producer has to be done with the queue before the page can take its place there.
    if (!rewritten || !(await peekWhole(body, 2 * MAX_DOCUMENT_BYTES))) return response;
    while (body.buffered > 0) body.take(body.buffered);

    const { headers, page } = rewritten;
    const held = offersEtag(asked['if-none-match'], headerText(headers.etag));
    if (!held && method === 'GET') body.push(page);
    // A range is answered by the whole page, as HTTP allows. The origin's `version` does not follow the images.
    const answer = { ...response, status: held ? 304 : 200, version: undefined };
    return { ...answer, headers: held ? withoutHeaders(headers, ['content-length', 'content-type']) : headers };
  }

  async #rewriteAnew(request: Asked, askAgain: AskAgain, body: BodyQueue): Promise<Rewritten | undefined> {
    const headers = {
      ...withoutHeaders(this.headersForOrigin(request), PARTIAL_OR_CONDITIONAL),
      'accept-encoding': 'gzip',
    };
    const whole = new BodyQueue();
    whole.reserve = body.reserve;
    try {
      return await this.#rewrite(request, await askAgain({ ...request, method: 'GET', headers }, whole), whole);
    } finally {
      whole.cancel(new Error('no more of it is needed'));
    }
  }

  async #rewrite(request: Asked, response: OriginResponse, body: BodyQueue): Promise<Rewritten | undefined> {
    const { status, headers } = response;
    if (status !== 200 || !isPageType(headers['content-type'])) return undefined;
    const sent = await readWholePage(headers, body);
    if (typeof sent === 'string') return void this.#countLeft(sent);

    const host = this.knowsHost ? hostOf(request.headers) : undefined;
    const source = { path: request.target.path, host, headers, body: sent };
    let outcome = await this.#inline(source, body);
    // A page that has to wait for room is dropped meanwhile and made again, or those that wait would fill the memory.
    while (isChanged(outcome)) {
      const room = body.reserve(outcome.body.length);
      if (await Promise.race([room.then(() => true), setImmediate(false)])) break;
      // eslint-disable-next-line no-useless-assignment -- frees the page while it waits
      outcome = { ...outcome, body: sent };
      await room;
      outcome = await this.#inline(source, body);
    }
    for (const cause of outcome.left) this.#countLeft(cause);
    const changed = isChanged(outcome);
    if (!changed && !outcome.left.some((cause) => TEMPORARY_CAUSES.has(cause))) return undefined;
    this.counts.pages += Number(changed);
    this.counts.images += outcome.inlined.length;
    const page = changed ? outcome.body : sent;
    const kept = withoutHeaders(headers, changed ? [...OUTDATED_HEADERS, ...BYTE_HEADERS] : OUTDATED_HEADERS);
    return { headers: { ...kept, 'content-length': String(page.length), etag: inlinedTag(headers.etag, page) }, page };
  }

  /** `page` is as the origin sent it. It is decoded only in its turn, since that may make it a thousand times larger. */
  #inline(page: PlainPage, wanted: BodyQueue): Promise<InlinedPage> {
    const asItIs = (cause: LeftCause): InlinedPage => ({ body: page.body, inlined: [], preloaded: [], left: [cause] });
    let late = false;
    const inlining = this.#inTurn(page.path, async () => {
      if (late || wanted.failure) return asItIs('unavailable');
      const body = await decoded(page.body, codingOf(page.headers), MAX_DOCUMENT_BYTES);
      if (!body) return asItIs('encoding');
      const made = await this.#pages.inline({ ...page, body }).catch(() => asItIs('unavailable'));
      return isChanged(made) ? made : { ...made, body: page.body };
    });
    return within(PAGE_WAIT_MS, inlining, () => {
      late = true;
      return asItIs('unavailable');
    });
  }

  #inTurn(path: string, work: () => Promise<InlinedPage>): Promise<InlinedPage> {
    const queue = this.#byPath.get(path) ?? { limited: pLimit(COPIES_AT_ONCE), open: 0 };
    this.#byPath.set(path, queue);
    queue.open++;
    return queue.limited(() => this.#limited(work)).finally(() => --queue.open === 0 && this.#byPath.delete(path));
  }

  #countLeft(cause: LeftCause): void {
    this.counts.left[cause] = (this.counts.left[cause] ?? 0) + 1;
  }
}

/** The same origin, whose pages hold their own images. */
export function withInlinedImages(
  origin: Origin,
  knowsHost = origin.isApp,
): Origin & { readonly inlining: InliningCounts } {
  const inliner = new ImageInliner(publicFetchOf(origin), knowsHost);
  return {
    ...origin,
    inlining: inliner.counts,
    async fetch(request, body) {
      const response = await origin.fetch({ ...request, headers: inliner.headersForOrigin(request) }, body);
      return inliner.answer(request, response, body, (again, whole) => origin.fetch({ ...request, ...again }, whole));
    },
  };
}
