import { headerText, mediaTypeOf, type Headers } from '../../http/headers.js';
import { coverLink, forbidsCover, longestCover } from '../../wire/cover.js';
import { FILLER_NAME, fillerText, HTTP1_HEAD, type HeadFormat } from '../../wire/heads/head.js';
import { HTTP2_HEAD } from '../../wire/heads/hpack.js';
import { fieldsText, headText } from '../../wire/heads/text.js';
import { dropHeaders } from './caching.js';
import { edgeFilling, fillHead, roundedUp, type Filling } from './head-filler.js';
import type { Plan, Situation } from './plan.js';

/** A head that lacks only its cover, which is drawn for each response. */
export interface PlannedHead extends Filling {
  readonly status: number;
  readonly headers: Headers;
  readonly format: HeadFormat;
  /** It has no filler, since TLS records hide its length. */
  readonly inRecords: boolean;
  readonly cover?: CoverRoom;
  /** Set where it links to the cover. */
  readonly link?: 'allowed' | 'forbidden';
  /** Its lines on HTTP/1.1, once they have been needed. */
  lines?: string;
}

interface CoverRoom {
  readonly secure: boolean;
  /** The origin's own. */
  readonly cookies: readonly string[];
  /** What the cover's value and the filler take between them. */
  readonly room: number;
  /** What a cover takes in this format, by its number of letters. Covers of one length take the same. */
  readonly lengths: number[];
}

/** For each format, without TLS and with it. */
const ENCODED_COVER_LENGTHS = new Map([HTTP1_HEAD, HTTP2_HEAD].map((format) => [format, [[], []] as number[][]]));

const PAGE_TYPES = new Set(['text/html', 'application/xhtml+xml']);
const HTTP1_ONLY = [
  'connection',
  'keep-alive',
  'transfer-encoding',
  'upgrade',
  'proxy-connection',
  'http2-settings',
  'te',
];
/** These are not lists, so a repeat of the same value is dropped. */
const SINGLE_VALUED =
  /^(?:content-(?:type|length|range|location|disposition)|location|date|age|etag|expires|last-modified|retry-after)$/;

/** Node's HTTP/2 refuses many headers in several lines. One line with commas means the same (RFC 9110, section 5.3). */
function suitHttp2(headers: Headers): void {
  dropHeaders(headers, HTTP1_ONLY);
  for (const name in headers) {
    const lines = headers[name];
    if (typeof lines === 'string' || lines.length < 2 || name === 'set-cookie') continue;
    const values = SINGLE_VALUED.test(name) ? [...new Set(lines)] : lines;
    // Two different addresses would join to a third, so they stay an error.
    if (name !== 'location' || values.length === 1) headers[name] = values.join(', ');
  }
}

/** Spells out what Node would otherwise add unseen. */
function suitHttp1({ client }: Situation, headers: Headers): void {
  const length = headers['content-length'];
  const reusable = !client.closes && (client.http11 || length !== undefined) && headers.connection !== 'close';
  headers.connection = reusable ? 'keep-alive' : 'close';
  // Node re-encodes a Content-Disposition that follows a Content-Length, which would change its bytes.
  if (headers['content-disposition'] !== undefined && length !== undefined) {
    delete headers['content-length'];
    headers['content-length'] = length;
  }
}

/** A cached page cannot set a fresh cover, so it has the browser fetch one. */
function linkToCover({ options }: Situation, status: number, headers: Headers): PlannedHead['link'] {
  const isPage = status !== 304 && status !== 206 && PAGE_TYPES.has(mediaTypeOf(headers['content-type']));
  // The links of a 304 replace those of the stored page, ours included.
  if (!isPage && (status !== 304 || headers.link === undefined)) return undefined;
  const link = coverLink(options.coverPrefix);
  headers.link = headers.link === undefined ? link : `${headerText(headers.link)}, ${link}`;
  return isPage ? (forbidsCover(headers) ? 'forbidden' : 'allowed') : undefined;
}

/**
 * Completes a head, and makes it as long as every other. `padding` is what it carries for the body on top of that, and
 * is undefined where the carrier leaves the head free to go in TLS records.
 */
export function planHead(situation: Situation, status: number, headers: Headers, padding?: number): PlannedHead {
  const { client, response, options } = situation;
  const format = client.http2 ? HTTP2_HEAD : HTTP1_HEAD;
  // HTTP/2 sends a head whole, in a record of its own.
  const inRecords = client.inRecords && !client.http2 && padding === undefined;
  const link =
    options.coverRequests && options.position === 'cdn' ? linkToCover(situation, status, headers) : undefined;
  headers.date ??= situation.date;
  if (client.http2) suitHttp2(headers);
  else suitHttp1(situation, headers);

  let filling: Filling;
  let cover: CoverRoom | undefined;
  // A cache in front would hand one cover to everybody, or stop caching.
  const longest = options.coverRequests && !client.shared ? longestCover(client.secure) : undefined;
  const cookies = longest === undefined ? [] : [headers['set-cookie'] ?? []].flat();
  if (longest !== undefined) dropHeaders(headers, ['set-cookie']);
  const fullest = longest === undefined ? headers : { ...headers, 'set-cookie': [...cookies, longest] };
  let spare = 0;
  const lines = inRecords ? headText(status, headers).slice(0, -2) : undefined;
  if (lines !== undefined) {
    const length = longest === undefined ? lines.length + 2 : headText(status, fullest).length;
    filling = {
      length: roundedUp(length, options.headLength),
      needed: length > options.headLength ? length : undefined,
    };
  } else if (longest !== undefined) {
    const shortest = format.shortest(status, fullest);
    filling = edgeFilling(shortest, padding ?? 0, options.headLength);
    spare = filling.length - shortest;
  } else if (response.own === 'cover') {
    // It has one length as it is, and hides no object.
    filling = { length: headText(status, headers).length };
  } else {
    filling = fillHead({ format, status, headers, padding: padding ?? 0, key: response.target?.key ?? '' }, options);
  }
  if (longest !== undefined) {
    const lengths = ENCODED_COVER_LENGTHS.get(format)![Number(client.secure)];
    cover = { secure: client.secure, cookies, room: spare + format.valueLength(longest), lengths };
  }
  return { status, headers, format, inRecords, cover, link, lines, length: filling.length, needed: filling.needed };
}

/** The fields that follow a head's own: its cookies with `cover`, and the filler that evens the cover out. */
export function coverFields({ cover: room, format, inRecords }: PlannedHead, cover: string): Headers {
  const fields: Headers = { 'set-cookie': room!.cookies.length === 0 ? cover : [...room!.cookies, cover] };
  if (!inRecords) format.fill(fields, room!.room - (room!.lengths[cover.length] ??= format.valueLength(cover)));
  return fields;
}

/** A head as HTTP/1.1 sends it. Each write needs a byte, so a tiny response in a wide crowd gets a filler after all. */
export function headBytes({ head, body, records }: Plan, fields: Headers | undefined): Buffer {
  let text = (head.lines ??= headText(head.status, head.headers).slice(0, -2));
  if (fields) text += fieldsText(fields);
  const lacking = records ? records.least - (body?.length ?? 0) - text.length - 2 : 0;
  if (lacking > 0) text += `${FILLER_NAME}: ${fillerText(Math.max(1, lacking - `${FILLER_NAME}: \r\n`.length))}\r\n`;
  return Buffer.from(`${text}\r\n`, 'latin1');
}
