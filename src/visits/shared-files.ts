/** Low enough for a site's logo and icons, and high enough to show in a sample of a dozen pages. */
const SHARED_BY = 1 / 3;

/**
 * The files that so many pages load that a reader's browser holds them. Such a file is not inlined, and is no part of
 * what a visit gives away. Each entry of `pages` names the files of one page, once each.
 */
export function sharedAmong(pages: readonly Iterable<string>[]): Set<string> {
  const users = new Map<string, number>();
  for (const files of pages) for (const file of files) users.set(file, (users.get(file) ?? 0) + 1);
  const least = Math.max(2, pages.length * SHARED_BY);
  return new Set([...users.keys()].filter((file) => users.get(file)! >= least));
}
