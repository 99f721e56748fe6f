import { decodePath, withoutQuery } from '../http/target.js';

const URL_START = /^[a-z][a-z0-9+.-]*:\/\/[^/?#]*/i;

/** What a path that ends in a slash serves, in a folder or a bucket. */
export const INDEX_PAGE = 'index.html';

/** The one name for all spellings of a path or URL: decoded, with a leading slash, without the host. */
export function canonicalKey(pathOrUrl: string): string {
  const path = decodePath(pathOrUrl.startsWith('/') ? pathOrUrl : pathOrUrl.replace(URL_START, ''));
  return path.startsWith('/') ? path : `/${path}`;
}

/** A decoded path as a client asks for it: every byte escaped but `A-Za-z0-9-._~/`. */
export function encodePath(path: string): string {
  return encodeURIComponent(path)
    .replaceAll('%2F', '/')
    .replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** Whether a path goes through a name that starts with a dot, which a folder does not serve. */
export const isHiddenPath = (path: string): boolean => /(?:^|[/\\])\.(?!well-known(?:[/\\]|$))/.test(path);

/** The deepest folder that holds every key, without a slash at its end. Empty where that is the top. */
export function commonFolder(keys: readonly string[]): string {
  const parentOf = (path: string): string => path.slice(0, path.lastIndexOf('/') + 1);
  let folder = parentOf(withoutQuery(keys[0] ?? ''));
  for (const key of keys) while (!key.startsWith(folder)) folder = parentOf(folder.slice(0, -1));
  return folder.slice(0, -1);
}
