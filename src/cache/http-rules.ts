import { hash } from 'node:crypto';
import { cacheControlOf, isPersonal, secondsOf } from '../http/cache-control.js';
import { parseHttpDate } from '../http/date.js';
import { sameEtag } from '../http/etag.js';
import { headerText, hostOf, withoutHeaders, type ReadonlyHeaders } from '../http/headers.js';
import { siteClaimsOf } from '../http/names/request-headers.js';
import { urlOf } from '../http/target.js';
import { varyNames } from '../http/vary.js';
import { asksForOtherBytes } from '../origin/s3/query.js';
import type { Fetched, Rules, Validity } from './rules.js';

const STORED_STATUSES = new Set([200, 203, 301, 308, 404, 410]);
/** A 304 may update every header of the stored response but these (RFC 9111, section 3.2). */
const OF_THE_BODY = ['content-length', 'content-encoding', 'content-range', 'transfer-encoding'];
/** They speak to caches, and say nothing of who is asking. */
const FOR_CACHES = ['cache-control', 'pragma', 'if-none-match', 'if-modified-since'];

const saysNoCache = (headers: ReadonlyHeaders): boolean =>
  headers['cache-control'] === undefined
    ? /\bno-cache\b/i.test(headerText(headers.pragma))
    : cacheControlOf(headers).has('no-cache');

/** In seconds. None is guessed where none is stated: a guess could serve a replaced object for weeks. */
function lifetimeOf(headers: ReadonlyHeaders): number {
  if (saysNoCache(headers)) return 0;
  const directives = cacheControlOf(headers);
  const untilExpiry = (parseHttpDate(headers.expires) - (parseHttpDate(headers.date) || Date.now())) / 1000;
  return secondsOf(directives, 's-maxage') ?? secondsOf(directives, 'max-age') ?? (untilExpiry || 0);
}

/** Whether a request's own directives accept a fresh response of this age (RFC 9111, section 5.2.1). */
function accepts(asked: ReadonlyHeaders, age: number, lifetime: number): boolean {
  if (asked['cache-control'] === undefined && asked.pragma === undefined) return true;
  const directives = cacheControlOf(asked);
  const [maxAge = Infinity, minFresh = 0] = ['max-age', 'min-fresh'].map((name) => secondsOf(directives, name));
  return !saysNoCache(asked) && age < maxAge && age + minFresh < lifetime;
}

/** A digest, so that the cache holds no credential. */
const digestOf = (sent: ReadonlyHeaders): string =>
  hash('sha256', JSON.stringify(Object.entries(withoutHeaders(sent, FOR_CACHES)).sort()));

function matcherOf(sent: ReadonlyHeaders, received: ReadonlyHeaders, forAnyone: boolean): Validity['matches'] {
  const names = varyNames(received);
  // An origin that encodes a body has chosen by Accept-Encoding, whether or not it says so.
  const byEncoding = !forAnyone || names.includes('accept-encoding') || received['content-encoding'] !== undefined;
  const others = names.filter((name) => name !== 'accept-encoding');
  const select = forAnyone
    ? (headers: ReadonlyHeaders) => JSON.stringify(others.map((name) => headers[name]))
    : digestOf;
  const [ownEncoding, own] = [headerText(sent['accept-encoding']), select(sent)];
  const byOthers = !forAnyone || others.length > 0;
  return (encoding, other) => (!byEncoding || encoding === ownEncoding) && (!byOthers || select(other()) === own);
}

function validityOf({ sent, sentAt, response }: Fetched): Validity | undefined {
  const { status, key } = response;
  const headers = { ...response.headers };
  const forbidden = isPersonal(headers) || cacheControlOf(sent).has('no-store') || varyNames(headers).includes('*');
  if (forbidden || response.personal || !STORED_STATUSES.has(status)) return undefined;

  const lifetime = lifetimeOf(headers);
  const ageThen = Number(/^\d+/.exec(headerText(headers.age)) ?? 0);
  const age = (): number => ageThen + (performance.now() - sentAt) / 1000;
  const ageText = (): string => String(Math.floor(age()));
  const etag = headerText(headers.etag);
  // A validator alone does not say that a response is for anyone: an app may know its readers by any header, and
  // give them all the same tag. Such a response is used again only for a request with the very same headers.
  const forAnyone = lifetime > 0 || key !== undefined || cacheControlOf(headers).has('public');
  const mayRevalidate = status === 200 && (etag !== '' || headers['last-modified'] !== undefined);
  if (lifetime <= ageThen && (!mayRevalidate || (key === undefined && sent.cookie !== undefined))) return undefined;

  return {
    hasLifetime: lifetime > 0,
    matches: matcherOf(sent, headers, forAnyone),
    isFresh: (asked) => age() < lifetime && accepts(asked, age(), lifetime),
    headers: () => ({ ...headers, age: ageText() }),
    age: ageText,
    renewed({ response, ...request }) {
      const confirmed = headerText(response.headers.etag);
      if (response.key !== key || (confirmed && !sameEtag(confirmed, etag))) return undefined;
      const merged = { ...withoutHeaders(headers, ['age', 'date']), ...withoutHeaders(response.headers, OF_THE_BODY) };
      // A 304 that takes back the lifetime no longer says that the body is for anyone.
      const sharing = lifetimeOf(merged) > 0 || cacheControlOf(merged).has('public');
      if (forAnyone && key === undefined && !sharing) return undefined;
      return validityOf({ ...request, response: { ...response, status, headers: merged } });
    },
  };
}

/** RFC 9111's rules for a shared cache. */
export const HTTP_RULES: Rules = {
  // Apps build links from the site's name, and do not say so in Vary.
  nameOf: ({ target, headers }) => `${hostOf(headers)}\n${urlOf(target)}\n${siteClaimsOf(headers)}`,
  validityOf,
};

/** No host or query selects a bucket's object. A redirect repeats the query, so it is not stored. */
export const BUCKET_RULES: Rules = {
  nameOf: ({ target }) => (asksForOtherBytes(target.query) ? urlOf(target) + '\0' : target.key),
  validityOf: (fetched) => (fetched.response.status === 200 ? validityOf(fetched) : undefined),
};
