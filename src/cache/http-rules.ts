import CachePolicy from 'http-cache-semantics';
import type { IncomingHttpHeaders } from 'node:http';
import type { OriginResponse } from '../origin/origin.js';
import { headerText, type Headers } from '../wire/heads/head.js';
import type { Asked, Rules, Validity } from './kept.js';

/** A response with no stated lifetime is revalidated every time: a guess could serve a replaced object for weeks. */
const POLICY = { shared: true, cacheHeuristic: 0, immutableMinTimeToLive: 0 };
const STORED_STATUSES = new Set([200, 203, 301, 308, 404, 410]);
/** A 304 may update every header of the stored response but these (RFC 9111, section 3.2). */
const OF_THE_BODY = ['content-length', 'content-encoding', 'content-range', 'transfer-encoding'];

/** The library takes one line for each header, and directives in lower case. */
function forLibrary(headers: Headers | IncomingHttpHeaders): CachePolicy.Headers {
  const lines = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, headerText(value)]));
  if (lines['cache-control']) lines['cache-control'] = lines['cache-control'].toLowerCase();
  return lines;
}

/** What the origin chose its answer by. One that encodes without saying so in Vary has chosen by that too. */
function selectorsOf(headers: Headers): string[] {
  const named =
    headerText(headers.vary)
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  return headers['content-encoding'] === undefined ? named : [...named, 'accept-encoding'];
}

function validityOf(
  asked: Asked,
  { status, headers: received, key }: OriginResponse,
  askedAt: number,
): Validity | undefined {
  const selectors = selectorsOf(received);
  if (!STORED_STATUSES.has(status) || received['set-cookie'] !== undefined || selectors.includes('*')) return undefined;
  const policy = new CachePolicy(
    { headers: forLibrary(asked.headers) },
    { status, headers: forLibrary(received) },
    POLICY,
  );
  const lifeMs = (policy.maxAge() - policy.age()) * 1000;
  const [etag, modified] = [headerText(received.etag), headerText(received['last-modified'])];
  // An app that states no lifetime has not said that its answer to a cookie is for anybody else.
  const mayRevalidate = (etag !== '' || modified !== '') && (key !== undefined || asked.headers.cookie === undefined);
  if (!policy.storable() || (lifeMs <= 0 && !(mayRevalidate && status === 200))) return undefined;

  const headers = { ...received };
  const chosenBy = selectors.map((name) => asked.headers[name]);
  const storedRequest = forLibrary(
    Object.fromEntries(
      ['host', ...selectors].flatMap((name) =>
        asked.headers[name] === undefined ? [] : [[name, asked.headers[name]]],
      ),
    ),
  );
  return {
    matches: (request, encoding) =>
      selectors.every((name, index) => chosenBy[index] === (name === 'accept-encoding' ? encoding : request[name])),
    isFresh({ 'cache-control': control, pragma }) {
      if (performance.now() >= askedAt + lifeMs) return false;
      if (control === undefined && pragma === undefined) return true;
      return policy.satisfiesWithoutRevalidation({
        headers: { ...storedRequest, ...forLibrary({ 'cache-control': control, pragma }) },
      });
    },
    headers: () => ({ ...headers, age: String(Math.floor(policy.age())) }),
    conditions: etag ? { 'if-none-match': etag } : modified ? { 'if-modified-since': modified } : {},
    renewed(asked, response, askedAt) {
      const confirmed = headerText(response.headers.etag);
      if (response.key !== key || (confirmed && confirmed.replace(/^W\//, '') !== etag.replace(/^W\//, '')))
        return undefined;
      const update = Object.entries(response.headers).filter(([name]) => !OF_THE_BODY.includes(name));
      const merged = { ...headers, age: '0', ...Object.fromEntries(update) };
      return validityOf(asked, { status, headers: merged, key }, askedAt);
    },
  };
}

/** RFC 9111's rules for a shared cache. An app sees the client's names for us, and may put them in its answer. */
export const HTTP_RULES: Rules = {
  cheapMisses: false,
  nameOf({ target, headers }) {
    const host = headerText(headers[':authority'] ?? headers.host);
    const claims = `${headerText(headers['x-forwarded-proto'])}\n${headerText(headers['x-forwarded-host'])}`;
    return `${host}\n${claims}\n${target.path}?${target.query}`;
  },
  validityOf,
};

/** No host or query selects a bucket's object, though a redirect repeats the query. */
export const BUCKET_RULES: Rules = {
  cheapMisses: false,
  nameOf: ({ target }) => target.key,
  validityOf: (asked, response, askedAt) =>
    response.status === 200 ? validityOf(asked, response, askedAt) : undefined,
};
