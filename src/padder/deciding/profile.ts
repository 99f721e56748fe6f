import type { Encoding } from '../../catalog/catalog.js';
import type { AskedRange } from '../../http/range.js';
import type { OfferedCopy } from './validators.js';

export interface Traits {
  readonly isGet: boolean;
  readonly isHead: boolean;
  readonly http2: boolean;
  /** HTTP/1.1 has chunks, and HTTP/1.0 has none. */
  readonly http11: boolean;
  /** We may write the chunk framing ourselves. */
  readonly ownChunks: boolean;
  /** The encodings that the client accepts. */
  readonly gzip: boolean;
  readonly brotli: boolean;
  readonly zstd: boolean;
  /** A front stands between us and the reader, and so perhaps a shared cache. */
  readonly shared: boolean;
  /** The padding goes in TLS records, and HTTP stays as the origin wrote it. */
  readonly inRecords: boolean;
  readonly secure: boolean;
  readonly hasAuthorization: boolean;
  readonly hasCookie: boolean;
  /** Firefox without TLS, where it does not accept brotli. */
  readonly plainFirefox: boolean;
}

/** All that deciding sees of a request. */
export interface ClientProfile extends Traits {
  readonly isRead: boolean;
  /** Which ladder pads its responses. */
  readonly encoding: Encoding;
  /** Whether it takes off a gzip or brotli wrapper. */
  readonly takesWrapper: boolean;
  /** The connection ends with this response. */
  readonly closes?: boolean;
  readonly range?: AskedRange;
  readonly offeredTags?: readonly string[];
  /** The client's copy that a 304 from the origin confirms. */
  readonly revalidating?: OfferedCopy;
}

const profiles = new Map<number, ClientProfile>();
const common = new WeakSet<ClientProfile>();

/**
 * Equal traits give the same object, which is therefore the key of a prepared response. A request with a range, a
 * condition or a closing connection gets a copy with those fields added, and so matches no prepared response.
 */
export function profileOf(traits: Traits): ClientProfile {
  let bits = 0;
  // V8 reads fields faster in this loop than by a list of names. So every caller must give the traits in one order.
  for (const name in traits) bits = 2 * bits + (traits[name as keyof Traits] ? 1 : 0);
  let profile = profiles.get(bits);
  if (!profile) {
    const { isGet, isHead, gzip, brotli } = traits;
    profile = {
      ...traits,
      isRead: isGet || isHead,
      encoding: gzip ? 'gzip' : 'identity',
      takesWrapper: gzip || brotli,
    };
    profiles.set(bits, profile);
    common.add(profile);
  }
  return profile;
}

/** Whether other requests can have this very profile. */
export const isCommon = (profile: ClientProfile): boolean => common.has(profile);
