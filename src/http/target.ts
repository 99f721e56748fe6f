/** What a request asks for. */
export interface Target {
  /** As the client spelled it. */
  readonly path: string;
  /** Without the question mark. */
  readonly query: string;
  /** A question mark with nothing after it, which an origin may tell from none. */
  readonly emptyQuery?: boolean;
  /** The path, decoded once. */
  readonly key: string;
}

const ABSOLUTE_FORM = /^https?:\/\/[^/?]*\/?/i;
/** The escapes of one character in UTF-8. */
const ESCAPED_CHARACTER =
  /%[0-7][0-9a-f]|%[cd][0-9a-f]%[89ab][0-9a-f]|%e[0-9a-f](?:%[89ab][0-9a-f]){2}|%f[0-4](?:%[89ab][0-9a-f]){3}/gi;
const RAW_BYTES = /[\x80-\xff]/g;
const BROKEN_ESCAPE = /%(?![0-9a-f]{2})/i;
/** Some servers also take a backslash for a slash, and ignore what follows a semicolon. */
const CLIMBS = /[/\\]\.\.(?:[/\\;]|$)/;

export const escapeByte = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
const escapeRaw = (character: string): string => escapeByte(character.charCodeAt(0));

/** Decodes once. What is no valid escape stays as it is, since catalogs hold names like `100%.txt`. */
export function decodePath(path: string): string {
  if (!path.includes('%')) return path;
  return path.replace(ESCAPED_CHARACTER, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

/** Whether a key could name something above the origin's root or prefix. */
export function escapesRoot(key: string): boolean {
  return CLIMBS.test(key) || key.includes('\0');
}

/** Undefined for a request that is malformed or climbs out of the root. A leading `//` is a path, never a host. */
export function parseTarget(url: string): Target | undefined {
  const relative = url.startsWith('/') ? url : url.replace(ABSOLUTE_FORM, '/');
  // Replacing takes long even where nothing matches.
  const text = relative.search(RAW_BYTES) < 0 ? relative : relative.replace(RAW_BYTES, escapeRaw);
  const queryStart = text.indexOf('?');
  const path = queryStart < 0 ? text : text.slice(0, queryStart);
  if (!path.startsWith('/') || path.includes('#') || BROKEN_ESCAPE.test(path)) return undefined;
  const key = decodePath(path);
  if (escapesRoot(key)) return undefined;
  const query = queryStart < 0 ? '' : text.slice(queryStart + 1);
  return { path, query, emptyQuery: queryStart === text.length - 1, key };
}

/** A path that a browser cannot take for another host, as it would `//x` or `/\x`. */
export function localLocation(path: string): string {
  return /^\/[/\\]/.test(path) ? `/.${path}` : path;
}

/** Where a folder that was asked for without its slash is found. */
export function folderLocation({ path, query }: Target): string {
  return localLocation(`${path}/${query && `?${query}`}`);
}

/** The path and query, as the client spelled them. */
export const urlOf = ({ path, query, emptyQuery }: Target): string => (query || emptyQuery ? `${path}?${query}` : path);

export const withoutQuery = (url: string): string => url.split('?', 1)[0];

/** A key without its empty and `.` segments, which mean nothing to a file system. */
export const normalKey = (key: string): string => key.replace(/\/\.?(?=\/)|(?<=\/)\.$/g, '');
