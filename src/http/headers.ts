/** Lower-case names, and values with one character for each byte. */
export type Headers = Record<string, string | string[]>;
/** One header as Node or undici gives it: absent, one line, or several. */
export type HeaderValue = string | readonly string[] | undefined;
/** The headers of a request or a response, for code that only reads them. */
export type ReadonlyHeaders = Readonly<Record<string, HeaderValue>>;

/** They change nothing at the origin (RFC 9110, section 9.2.1). */
export const SAFE_METHODS: ReadonlySet<string> = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE']);

const LIVE_TYPES = /^(?:text\/event-stream|multipart\/x-mixed-replace|application\/grpc.*)$/;
/** A quote that is never closed counts as an ordinary character. */
const LIST_ITEMS = /(?:"[^"]*"|[^,])+/g;

/** A header's value, with repeats joined as HTTP allows. */
export function headerText(value: HeaderValue): string {
  return typeof value === 'string' ? value : (value?.join(', ') ?? '');
}

/** The items of a comma-separated header. A comma inside quotes does not separate. */
export function listItems(value: HeaderValue): string[] {
  return (headerText(value).match(LIST_ITEMS) ?? []).map((item) => item.trim()).filter(Boolean);
}

export function mediaTypeOf(contentType: HeaderValue): string {
  const text = headerText(contentType);
  const end = text.indexOf(';');
  return (end < 0 ? text : text.slice(0, end)).trim().toLowerCase();
}

/** Whether a response is a stream whose parts must reach the reader as they come. */
export const isLiveStream = (headers: ReadonlyHeaders): boolean =>
  LIVE_TYPES.test(mediaTypeOf(headers['content-type'])) ||
  (headers['content-length'] === undefined && headers['x-accel-buffering'] === 'no');

/** The host that a request names, on either version of HTTP. */
export const hostOf = (headers: ReadonlyHeaders): string => headerText(headers[':authority'] ?? headers.host);

/** Whether a request's head announces a body. */
export const announcesBody = (headers: ReadonlyHeaders): boolean =>
  headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;

export function withoutHeaders<Values extends ReadonlyHeaders>(headers: Values, names: readonly string[]): Values {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !names.includes(name))) as Values;
}
