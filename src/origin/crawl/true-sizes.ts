import { hash } from 'node:crypto';
import { forbidsTransform, isPersonal } from '../../http/cache-control.js';
import { headerText, mediaTypeOf, type Headers } from '../../http/headers.js';
import { parseContentRange } from '../../http/range.js';
import { variesBy } from '../../http/vary.js';
import { codingOf, decoded } from '../../pages/content-coding.js';
import { isDocumentType } from '../../pages/outline.js';
import { isPlaylistKey } from '../../video/playlist.js';
import { gzipHeaderLength } from '../../wire/carriers/gzip-header.js';
import { compressedSize, worthCompressing } from '../../wire/compress.js';
import type { Connections, Reply } from './connections.js';

/** Above what `serve` compresses. A longer body is sized by its head. */
const MAX_HELD_BYTES = 20 * 1024 * 1024;
const EMPTY_BLOCKS = ['000000ffff', '02000000ffff'].map((hex) => Buffer.from(hex, 'hex'));

export interface TrueSizes {
  readonly size: number;
  /** What a gzip client is sent, before padding. */
  readonly gzipSize: number;
  /** Where it may not be compressed: what gzip would have made of it. */
  readonly directSize?: number;
  /** Changes with the content. */
  readonly version: string;
  /** Decoded, where it had to be read. */
  readonly content?: Buffer;
}

/** A response that may hold one reader's secret is not compressed. */
export const mayCompress = (headers: Headers): boolean =>
  !isPersonal(headers) && !variesBy(headers, 'cookie', 'authorization') && !forbidsTransform(headers);

const isCompressible = (headers: Headers, size: number): boolean =>
  worthCompressing(mediaTypeOf(headers['content-type']), size);

/** What `serve` makes of a plain response for a gzip client. */
export function gzipSizesOf(content: Buffer, headers: Headers): Pick<TrueSizes, 'gzipSize' | 'directSize'> {
  if (!isCompressible(headers, content.length)) return { gzipSize: content.length };
  const size = compressedSize(content);
  return mayCompress(headers) ? { gzipSize: size } : { gzipSize: content.length, directSize: size };
}

/** Our padding of a compressed body is a run of empty blocks at its start, which no compressor writes. */
function withoutPadding(gzip: Buffer): number {
  const start = gzipHeaderLength(gzip) ?? gzip.length;
  let at = start;
  const isNext = (block: Buffer): boolean => block.every((byte, index) => gzip[at + index] === byte);
  for (let block; (block = EMPTY_BLOCKS.find(isNext));) at += block.length;
  return gzip.length - (at - start);
}

/** Asks for one plain byte, since a wrapper's Content-Length is the padded one. */
async function plainSizeOf(connections: Connections, url: URL): Promise<number> {
  const reply = await connections.get(url, { 'accept-encoding': 'identity', range: 'bytes=0-0' });
  const { status, headers } = reply;
  const stated =
    status === 206 ? parseContentRange(headerText(headers['content-range']))?.total : headers['content-length'];
  if (status === 200 && stated === undefined) return connections.count(reply);
  await connections.discard(reply);
  if (status >= 300 || !/^\d+$/.test(String(stated))) throw new Error('its size is not stated');
  return Number(stated);
}

/** Both sizes of a 200 to a gzip client, whether it comes plain, compressed, or padded by sizeveil. */
export async function trueSizesOf(
  connections: Connections,
  url: URL,
  reply: Reply,
  compress: boolean,
): Promise<TrueSizes> {
  const { headers } = reply;
  const coding = codingOf(headers);
  const unread = (size: number): TrueSizes => {
    return { size, gzipSize: size, version: `${size} ${headerText(headers.etag ?? headers['last-modified'])}` };
  };
  const stated = coding === '' ? Number(headers['content-length'] ?? NaN) : NaN;
  const compresses = (size: number): boolean => compress && isCompressible(headers, size);
  const namesMore = isDocumentType(headers['content-type']) || isPlaylistKey(url.pathname);
  if (stated > MAX_HELD_BYTES || (stated >= 0 && !compresses(stated) && !namesMore)) {
    await connections.discard(reply);
    return unread(stated);
  }
  const sent = await connections.read(reply, MAX_HELD_BYTES);
  const content = sent && (await decoded(sent, coding, MAX_HELD_BYTES));
  if (!content) {
    const sizes = unread(await plainSizeOf(connections, url));
    return sent ? { ...sizes, gzipSize: Math.min(sizes.size, withoutPadding(sent)) } : sizes;
  }
  const size = content.length;
  // A wrapper is longer than what it holds.
  const gzipSize = Math.min(size, coding === '' ? size : withoutPadding(sent));
  return {
    size,
    gzipSize,
    ...(coding === '' && compress && gzipSizesOf(content, headers)),
    version: hash('sha1', content, 'base64'),
    content,
  };
}
