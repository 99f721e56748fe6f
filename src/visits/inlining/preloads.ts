import { posix } from 'node:path';
import { urlUnder } from '../../pages/addresses.js';

/** Every arrival pays for these, so they are bullets and icons, and no pictures. */
export const MAX_PRELOADED_BYTES = 8 * 1024;
export const MAX_PRELOADS = 24;

/** Tags that have a browser fetch these images. The addresses are relative, since the site may be served under a prefix. */
export function preloadTags(paths: readonly string[], root: URL, base: URL): string {
  const folder = base.pathname.slice(0, base.pathname.lastIndexOf('/') + 1);
  const tags = paths.map((path) => {
    const { pathname, search } = urlUnder(root, path);
    const address = `./${posix.relative(folder, pathname)}${search}`;
    return `<link rel="preload" as="image" href="${address.replaceAll('&', '&amp;')}"/>`;
  });
  return tags.join('');
}
