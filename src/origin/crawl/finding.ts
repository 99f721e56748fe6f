import { deflateSync } from 'node:zlib';
import { revalidationOf } from '../../http/conditions.js';
import { mediaTypeOf, withoutHeaders, type Headers } from '../../http/headers.js';
import { variesBy } from '../../http/vary.js';
import { localPathOf, pathUnder, urlUnder } from '../../pages/addresses.js';
import { isPageType } from '../../pages/html.js';
import { outlineOf, type Outline } from '../../pages/outline.js';
import { isPlaylistKey, playlistLinks } from '../../video/playlist.js';
import { FILLER_NAME } from '../../wire/heads/head.js';
import { isFailure, redirectOf, type Connections } from './connections.js';
import { trueSizesOf, type TrueSizes } from './true-sizes.js';

const ENDLESS_TYPES = ['text/event-stream', 'multipart/x-mixed-replace'];

export interface FoundObject extends Omit<TrueSizes, 'content'> {
  readonly kind: 'object';
  readonly isPage: boolean;
  readonly outline?: Outline;
  readonly variesOnCookie: boolean;
  /** For an HLS playlist: its text, deflated, and the paths that it names. */
  readonly playlist?: Buffer;
  readonly named?: readonly string[];
  /** What asks whether it has changed. */
  readonly conditions: Record<string, string>;
}

/** What stands at one path. A redirect has a `path` only where it stays under the root. */
export type Finding =
  | FoundObject
  | { readonly kind: 'redirect'; readonly path?: string; readonly address: string }
  | { readonly kind: 'nothing'; readonly status: number };

/** Takes off what would make all that sizeveil sends seem private and fixed: its Cache-Control and its cookie. */
export function beforePadding(headers: Headers): Headers {
  if (!(FILLER_NAME in headers || `${FILLER_NAME}x` in headers)) return headers;
  return withoutHeaders(headers, ['cache-control', 'set-cookie']);
}

/** Throws where the server failed, which says nothing of the path. */
export async function lookAt(
  connections: Connections,
  root: URL,
  path: string,
  earlier: Finding | undefined,
  compress: boolean,
): Promise<Finding> {
  const url = urlUnder(root, path);
  const reply = await connections.get(url, earlier?.kind === 'object' ? earlier.conditions : {});
  const { status, headers } = reply;
  if (ENDLESS_TYPES.includes(mediaTypeOf(headers['content-type']))) {
    reply.body.on('error', () => {}).destroy();
    return { kind: 'nothing', status };
  }
  if (status !== 200) {
    await connections.discard(reply);
    if (status === 304 && earlier) return earlier;
    if (isFailure(status)) throw new Error(`status ${status}`);
    const target = redirectOf(reply, url);
    if (!target) return { kind: 'nothing', status };
    // Another scheme is another server, though a link may be careless about it.
    const inside = target.protocol === root.protocol ? pathUnder(root, target) : undefined;
    return { kind: 'redirect', path: inside, address: target.origin + target.pathname };
  }
  const { content, ...sizes } = await trueSizesOf(connections, url, reply, compress);
  const outline = content && outlineOf(content, beforePadding(headers), root, path);
  const isPage = isPageType(headers['content-type']);
  const video = content &&
    isPlaylistKey(path) && {
      playlist: deflateSync(content),
      named: playlistLinks(url.href, content.toString()).flatMap((link) => localPathOf(root, new URL(link)) ?? []),
    };
  return {
    kind: 'object',
    ...sizes,
    ...video,
    isPage,
    outline,
    variesOnCookie: variesBy(headers, 'cookie'),
    conditions: revalidationOf(headers),
  };
}
