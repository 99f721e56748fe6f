import type { Catalog, Encoding } from '../catalog/catalog.js';
import type { Ladder } from '../scheme/ladder.js';
import type { Title } from '../video/title.js';
import type { WireShape } from '../wire/cost.js';
import type { SiteMap } from './site.js';

/** Objects that one client fetches in this order, such as an install or a typed word. */
export interface Sequence {
  readonly weight: number;
  /** Keys of the catalog. One that it lacks is left out. */
  readonly keys: readonly string[];
}

/** All that the observer knows of a store before it watches. Plain data. */
export interface Subject {
  /** At the sizes that the deployment's client is sent, before padding. */
  readonly catalog: Pick<Catalog, 'keys' | 'sizes' | 'weights'>;
  readonly site?: SiteMap;
  readonly sequences?: readonly Sequence[];
  readonly titles?: readonly Title[];
  /** The keys of the pages or objects that must be hidden. */
  readonly targets?: readonly string[];
}

/** How responses reach the reader. Plain data. */
export interface Deployment {
  readonly position: 'edge' | 'cdn';
  /** Whether the reader's TLS ends at sizeveil. */
  readonly tls: boolean;
  /** Whether readers use HTTP/2, which compresses paths. Pages are always judged on HTTP/2. */
  readonly http2?: boolean;
  /** `gzip` is a browser. `identity` is a program such as apt or ffmpeg, which also keeps no cookies. */
  readonly client: Encoding;
  /** Pass false where the cover is known not to work. */
  readonly coverRequests: boolean;
  /** `--unpadded refuse`: no response leaves without padding. */
  readonly neverBare?: boolean;
  /** The share of real responses that left without padding, where that was counted. */
  readonly bareShare?: number;
  /** Lets the cost count heads and framing. */
  readonly wire?: WireShape;
}

export interface SchemePadding {
  readonly ladder: Ladder;
  /** The padded size of a video segment or playlist. Undefined leaves the object to the ladder. */
  readonly bySegment?: (key: string, size: number) => number | undefined;
}

/** A scheme, or for a deployment whose scheme is not known, the lengths that were measured. */
export type Padding =
  SchemePadding | { readonly lengthOf: (file: { readonly key: string; readonly size: number }) => number };
