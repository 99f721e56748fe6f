import { decodePath } from '../../../http/target.js';

/** A GET that was answered with the object, or with part of it. */
export interface LoggedRequest {
  /** Decoded, with a leading slash. In an S3 log it starts at the bucket's root. */
  readonly path: string;
  /** Decoded and without its `?`, or empty. */
  readonly query: string;
  /** The size of the whole body, where the line tells it apart from the head. */
  readonly size?: number;
  /** Whether the body was compressed for the client, where the line tells. */
  readonly compressed?: boolean;
  /** In lower case and without a port. In an S3 log it is the bucket. */
  readonly host?: string;
}

/** `other` is a sound line that is no such request: a comment, a POST, a 404. */
export type LogLine = LoggedRequest | 'other' | 'unreadable';

/** What a line says, as it spells it. */
export interface Exchange {
  readonly method: string;
  /** A path or a URL, with its query. */
  readonly target: string;
  readonly status: string;
  readonly size?: string;
  readonly compressed?: boolean;
  readonly host?: string;
  /** CloudFront and S3 percent-encode a path that the client had encoded already. */
  readonly encodedTwice?: boolean;
}

const REQUEST_LINE = /^(\S+) (.*?)(?: HTTP\/[\d.]+)?$/;
const TARGET = /^(?:https?:\/\/([^/ ]*))?(\/[^?]*)(?:\?(.*))?$/is;

export const withQuery = ({ path, query }: LoggedRequest): string => (query === '' ? path : `${path}?${query}`);

export const hostName = (host: string): string => host.toLowerCase().replace(/\.?(?::\d+)?$/, '');

export const sizeOf = (text = ''): number | undefined => (/^\d{1,15}$/.test(text) ? Number(text) : undefined);

export function splitRequestLine(line: string): Pick<Exchange, 'method' | 'target'> {
  const [, method = '', target = ''] = REQUEST_LINE.exec(line) ?? [];
  return { method, target };
}

export function requestOf({ method, target, status, size, compressed, host, encodedTwice }: Exchange): LogLine {
  if (method !== 'GET' || (status !== '200' && status !== '206')) return 'other';
  const [, authority, path, query = ''] = TARGET.exec(target) ?? [];
  if (path === undefined) return 'unreadable';
  const decode = (text: string): string => decodePath(encodedTwice ? decodePath(text) : text);
  const named = host && host !== '-' ? host : authority;
  return {
    path: decode(path),
    query: decode(query),
    size: status === '200' ? sizeOf(size) : undefined,
    compressed,
    host: named ? hostName(named) : undefined,
  };
}
