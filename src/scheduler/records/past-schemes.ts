import type { Codec } from '../../store/typed-record.js';

/** `GET /changes` goes back this many versions, or as many as fit in this many bytes, and always one. */
export const MAX_PAST_SCHEMES = 16;
const MAX_PAST_BYTES = 16 * 1024 * 1024;

/** A scheme that has been replaced. It stays encoded, since only the solving thread ever reads one. */
export interface PastScheme {
  readonly version: number;
  readonly bytes: Uint8Array;
}

/** Newest first. Versions that are not older than the new one come from before the store lost its scheme. */
export function withPastScheme(past: readonly PastScheme[], replaced: PastScheme): PastScheme[] {
  let bytes = 0;
  return [replaced, ...past.filter(({ version }) => version < replaced.version)].filter(
    (scheme, at) => (bytes += scheme.bytes.length) <= (at === 0 ? Infinity : MAX_PAST_BYTES) && at < MAX_PAST_SCHEMES,
  );
}

/** A line of JSON with each scheme's version and length, then the schemes. */
export const pastCodec: Codec<readonly PastScheme[]> = {
  encode(past) {
    const heading = JSON.stringify(past.map(({ version, bytes }) => [version, bytes.length]));
    return Buffer.concat([Buffer.from(`${heading}\n`), ...past.map(({ bytes }) => bytes)]);
  },

  decode(body) {
    let offset = body.indexOf('\n') + 1;
    const heading = JSON.parse(body.toString('utf8', 0, offset)) as [version: number, length: number][];
    return heading.map(([version, length]) => ({ version, bytes: body.subarray(offset, (offset += length)) }));
  },
};
