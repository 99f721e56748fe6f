import { createHmac, randomBytes } from 'node:crypto';
import { decodePath, withoutQuery } from '../http/target.js';
import { type Tally, talliesOf } from './counter.js';

/** 132 bits, in base64url. */
const DIGEST_LENGTH = 22;
const DIGEST = new RegExp(String.raw`\?(sizeveil-digest=[\w-]{${DIGEST_LENGTH}})$`);

export const newQuerySecret = (): string => randomBytes(32).toString('base64url');

export const nameOf = (key: string, query: string): string => (query === '' ? key : `${key}?${decodePath(query)}`);

/** The name with a keyed digest in place of its query, which may hold what a reader typed. A digest stays as it is. */
export function digestedName(name: string, secret: string): string {
  if (!name.includes('?')) return name;
  const digest =
    DIGEST.exec(name)?.[1] ??
    `sizeveil-digest=${createHmac('sha256', secret).update(name).digest('base64url').slice(0, DIGEST_LENGTH)}`;
  return `${withoutQuery(name)}?${digest}`;
}

/** A batch of counts that may leave this process. */
export function digestedBatch(batch: Uint8Array, secret: string): Buffer {
  const digested = talliesOf(batch).map((tally): Tally => {
    const [key, query, ...seen] = tally;
    if (query === '') return tally;
    const [path, digest] = digestedName(nameOf(key, query), secret).split('?');
    return [path, digest, ...seen];
  });
  return Buffer.from(JSON.stringify(digested));
}
