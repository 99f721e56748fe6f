import type { SiteGap } from '../../observer/site.js';
import type { Contents, Loads, SiteObject } from './contents.js';

const WEB_FONT = /\.woff2?(?:\?|$)/i;
/** A browser's record shows what these hide from the markup. */
const SETTLED_BY_RECORD: readonly SiteGap['cause'][] = ['scripts', 'fonts', 'missing-fonts'];

export interface LoadedPage {
  readonly page: SiteObject;
  readonly loads: Loads;
  readonly recorded: boolean;
}

/** What the map cannot hold, and the fonts that stylesheets name and the site lacks. */
export function gapsOf(pages: readonly LoadedPage[], contents: Contents): { gaps: SiteGap[]; deadFonts: string[] } {
  const deadFonts = new Map<SiteObject, string[]>();
  const causesIn = (document: SiteObject | undefined, recorded: boolean): SiteGap['cause'][] => {
    if (!document?.outline) return [];
    const { links, unknowns } = document.outline;
    if (recorded) return unknowns.filter((cause) => !SETTLED_BY_RECORD.includes(cause));
    const isDeadFont = (path: string): boolean => WEB_FONT.test(path) && contents.isMissing(path);
    if (!deadFonts.has(document)) deadFonts.set(document, links.filter(isDeadFont));
    return deadFonts.get(document)!.length > 0 ? [...unknowns, 'missing-fonts'] : [...unknowns];
  };
  const gaps = new Map<SiteGap['cause'], SiteGap>();
  for (const { page, loads, recorded } of pages) {
    const causes = new Set([page, ...loads.values()].flatMap((document) => causesIn(document, recorded)));
    if (page.outline?.forbidsCover) causes.add('cover-blocked');
    for (const cause of causes) {
      const { pages: count = 0, example = page.key } = gaps.get(cause) ?? {};
      gaps.set(cause, { cause, pages: count + 1, example });
    }
  }
  if (contents.unread) gaps.set('partial-crawl', { cause: 'partial-crawl', ...contents.unread });
  return { gaps: [...gaps.values()], deadFonts: [...deadFonts.values()].flat() };
}
