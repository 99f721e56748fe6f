import { OUTSIDER, type Origin } from '../../origin/origin.js';
import { within } from '../../origin/within.js';
import { parseTarget } from '../../http/target.js';
import { codingOf, decoded } from '../../pages/content-coding.js';
import { BodyQueue } from '../../wire/body-queue.js';
import type { Headers } from '../../http/headers.js';

/** For one whole response. The page that waits for it is sent without it after that. */
const FETCH_TIMEOUT_MS = 10_000;

export interface Fetched {
  readonly status: number;
  readonly headers: Headers;
  /** Decoded. Unset for all but a 200, and for a body over the limit. */
  readonly body?: Buffer;
}

/** Gets a path as anyone could: with no cookie, credential or address of a reader's. It follows no redirect. */
export type PublicFetch = (path: string, maxBytes: number, host?: string) => Promise<Fetched>;

/** A whole body, which stays in its queue. Undefined where it is over `maxBytes`, or the wait was interrupted. */
export async function peekWhole(body: BodyQueue, maxBytes: number): Promise<Buffer | undefined> {
  await body.gather(maxBytes + 1);
  return body.ended && body.buffered <= maxBytes ? body.peek(body.buffered) : undefined;
}

export function publicFetchOf(origin: Pick<Origin, 'fetch'>, extraHeaders?: Headers): PublicFetch {
  return async (path, maxBytes, host) => {
    const target = parseTarget(path);
    if (!target) return { status: 400, headers: {} };
    const asked = {
      ...extraHeaders,
      ...(host && { host }),
      accept: '*/*',
      'accept-encoding': 'identity',
      'x-forwarded-for': OUTSIDER,
    };
    const queue = new BodyQueue();
    const read = async (): Promise<Fetched> => {
      const { status, headers } = await origin.fetch({ method: 'GET', target, headers: asked, upgrade: false }, queue);
      if (status !== 200 || Number(headers['content-length']) > maxBytes) return { status, headers };
      const sent = await peekWhole(queue, maxBytes);
      return { status, headers, body: sent && (await decoded(sent, codingOf(headers), maxBytes)) };
    };
    const tooLate = (): never => {
      throw new Error('the origin took too long');
    };
    return within(FETCH_TIMEOUT_MS, read(), tooLate).finally(() => queue.cancel(new Error('no more of it is needed')));
  };
}
