import picomatch from 'picomatch';
import { isPersonal } from '../http/cache-control.js';
import { withoutHeaders, type Headers } from '../http/headers.js';
import { normalKey } from '../http/target.js';
import { fieldsText } from '../wire/heads/text.js';
import type { Origin, OriginOptions } from './origin.js';

/** Lists to which the operator adds. Any other header of the origin's gives way to the operator's. */
const CUMULATIVE = new Set(['link', 'set-cookie', 'vary']);
/** A rule for a path sets none of these on an error or on one reader's response, which caches would then keep. */
const LIFETIMES = ['cache-control', 'cdn-cache-control', 'expires', 'surrogate-control'];

/** Put before patterns and keys, since picomatch does not let `**` match nothing after a leading slash. */
const ROOT = 'root';

const lengthOf = (headers: Headers): number => fieldsText(headers).length;

/** Puts the operator's headers into a head. */
function addHeaders(headers: Headers, added: Headers, status: number): Headers {
  for (const name in added) {
    const own = CUMULATIVE.has(name) ? headers[name] : undefined;
    // A 304's header replaces the stored one, so a cache would lose the origin's own items.
    if (status === 304 && own === undefined && CUMULATIVE.has(name)) continue;
    headers[name] = own === undefined ? added[name] : [own, added[name]].flat();
  }
  return headers;
}

/** A head with each rule applied wherever that makes it longer. */
function longestWith(headers: Headers, rules: OriginOptions['pathHeaders'] = []): Headers {
  return rules.reduce((longest, rule) => {
    const changed = addHeaders({ ...longest }, rule.headers, 200);
    return lengthOf(changed) > lengthOf(longest) ? changed : longest;
  }, headers);
}

/** The same origin, with the headers of `--response-header` and `--path-header`. */
export function withAddedHeaders(origin: Origin, { responseHeaders = {}, pathHeaders = [] }: OriginOptions): Origin {
  if (Object.keys(responseHeaders).length + pathHeaders.length === 0) return origin;
  const rules = pathHeaders.map(({ pattern, headers }) => ({
    headers,
    matches: picomatch(ROOT + pattern, { dot: true }),
  }));
  const { longestHeaders } = origin;
  return {
    ...origin,
    longestHeaders: longestHeaders && longestWith(addHeaders({ ...longestHeaders }, responseHeaders, 206), pathHeaders),
    addedHeadBytes: longestHeaders ? 0 : lengthOf(longestWith({}, pathHeaders)),
    async fetch(request, body) {
      const response = await origin.fetch(request, body);
      const { status, headers, key = request.target.key } = response;
      // A folder or a bucket gives every reader the same, whatever its Cache-Control says.
      const personal = origin.isApp && (response.personal === true || isPersonal(headers));
      const unshared = personal || status >= 400;
      addHeaders(headers, responseHeaders, status);
      for (const rule of rules) {
        if (rule.matches(ROOT + normalKey(key)))
          addHeaders(headers, unshared ? withoutHeaders(rule.headers, LIFETIMES) : rule.headers, status);
      }
      // The operator's Cache-Control may have replaced `private`, and our own cache must still know.
      return { ...response, personal };
    },
  };
}
