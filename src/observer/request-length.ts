import { encodePath } from '../catalog/key.js';
import { stringLength } from '../wire/heads/hpack.js';

/** A browser sends the characters that this finds as escapes, and the rest as they are. */
const ESCAPED_BY_CLIENTS = /[^!$&-;=?-[\]-_a-z|~]+/g;

/** The bytes that a key takes in a request. HTTP/2 compresses it. */
export function requestLengthOf(key: string, http2 = false): number {
  const path = key.replace(ESCAPED_BY_CLIENTS, encodePath);
  return http2 ? stringLength(path) : path.length;
}
