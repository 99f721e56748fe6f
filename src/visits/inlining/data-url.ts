import { browserLifetime, forbidsTransform, isPersonal } from '../../http/cache-control.js';
import { headerText, mediaTypeOf, type Headers } from '../../http/headers.js';
import { varyNames } from '../../http/vary.js';
import type { MarkupObstacle } from '../../pages/images.js';
import type { PageObstacle } from '../../pages/policy.js';
import type { Fetched } from './public-fetch.js';

/** Why an image stays a request of its own. docs/visits.md explains each. */
export type LeftCause =
  | PageObstacle
  | 'shared'
  | MarkupObstacle
  | 'styled'
  | 'private'
  | 'short-lived'
  | 'redirect'
  | 'missing'
  | 'unavailable'
  | 'too-large'
  | 'streamed';

/** Every reader may be given the answer to a request without these. */
const HARMLESS_VARIANTS = ['accept', 'accept-encoding', 'origin'];

/** An image with no validator and no lifetime is made for each request, as a captcha or a counter is. */
function isSameForAll(headers: Headers): boolean {
  const lasting = Boolean(headers.etag ?? headers['last-modified'] ?? browserLifetime(headers));
  return lasting && !isPersonal(headers) && varyNames(headers).every((name) => HARMLESS_VARIANTS.includes(name));
}

/** The image as a `data:` URL, or why it cannot go into a page with these headers. */
export function dataUrlOf({ status, headers, body }: Fetched, page: Headers): { url: string } | LeftCause {
  if (status === 401 || status === 403) return 'private';
  if (status >= 500 || status === 429) return 'unavailable';
  if (status >= 300 && status < 400) return 'redirect';
  const type = mediaTypeOf(headers['content-type']);
  if (status !== 200 || !/^image\/[\w.+-]+$/.test(type)) return 'missing';
  if (!isSameForAll(headers)) return 'private';
  if (forbidsTransform(headers)) return 'no-transform';
  if ((browserLifetime(headers) ?? Infinity) < (browserLifetime(page) ?? 0)) return 'short-lived';
  if (!body) return 'too-large';
  const charset = type.endsWith('+xml') && /;\s*charset="?([\w-]+)/i.exec(headerText(headers['content-type']))?.[1];
  return { url: `data:${type}${charset ? `;charset=${charset}` : ''};base64,${body.toString('base64')}` };
}
