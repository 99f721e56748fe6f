import { encodePath } from '../catalog/key.js';
import { stringLength } from '../wire/heads/hpack.js';

/** A browser sends the characters that this finds as escapes, and the rest as they are. */
const ESCAPED_BY_CLIENTS = /[^!$&-;=?-[\]-_a-z|~]+/g;
/** apt also escapes `+` and `~`, which are in many of Debian's versions. */
const APT_PACKAGE = /\.[ud]?deb$/;

/** The bytes that a key takes in a request. HTTP/2 compresses it. */
export function requestLengthOf(key: string, http2 = false): number {
  const escaped = key.replace(ESCAPED_BY_CLIENTS, encodePath);
  const path = APT_PACKAGE.test(key) ? escaped.replaceAll('+', '%2b').replaceAll('~', '%7e') : escaped;
  return http2 ? stringLength(path) : path.length;
}
