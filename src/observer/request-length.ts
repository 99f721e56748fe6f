import { encodePath } from '../catalog/key.js';
import { stringLength } from '../wire/heads/hpack.js';

/** A browser sends the characters that this finds as escapes, and the rest as they are. */
const ESCAPED_BY_CLIENTS = /[^!$&-;=?-[\]-_a-z|~]+/g;
/** apt also escapes `+` and `~`, which are in many of Debian's versions. */
const APT_PACKAGE = /\.[ud]?deb$/;

/** Its Huffman code ends halfway through a byte. On average, no other host makes a Referer tell more. */
const WORST_ORIGIN = 'https://b';

const escapedPath = (key: string): string => key.replace(ESCAPED_BY_CLIENTS, encodePath);

/**
 * The bytes that a page's address takes as a Referer on HTTP/2. The host comes first, so the path's code is rounded to
 * bytes at another place than in the page's own request. That tells apart some paths of one length.
 */
export const refererLengthOf = ({ key, path = escapedPath(key) }: { key: string; path?: string }): number =>
  stringLength(WORST_ORIGIN + path);

/** The bytes that a key takes in a request. HTTP/2 compresses it. */
export function requestLengthOf(key: string, http2 = false): number {
  const escaped = escapedPath(key);
  const path = APT_PACKAGE.test(key) ? escaped.replaceAll('+', '%2b').replaceAll('~', '%7e') : escaped;
  return http2 ? stringLength(path) : path.length;
}
