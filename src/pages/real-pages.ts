import { countOf, quoted } from '../catalog/bad-input.js';
import { decodePath, withoutQuery } from '../http/target.js';
import type { Outline } from './outline.js';
import type { PageFilter } from './patterns.js';

/** Why an HTML document is not one of the pages that readers read, and so is no company for them. */
type NotAPage = 'pattern' | 'noindex' | 'canonical' | 'variant';

const FRONT_PAGE = /^\/(?:index\.\w+)?$/;
const REASONS = {
  noindex: 'marked noindex',
  canonical: 'with rel=canonical to another page',
  variant: 'whose query only varies another page',
};

/**
 * Whether a link leads to another view of the page that holds it: its query goes with the same path, as a calendar's
 * next month does, or names that page, as a link to its history or to a login does. The front page has no such views,
 * since some sites keep all their pages in its query.
 */
export function isVariantLink(from: string, to: string, isFront: boolean): boolean {
  const [fromPath, toPath] = [withoutQuery(from), withoutQuery(to)];
  if (toPath === to) return false;
  if (toPath === fromPath) return !isFront && !FRONT_PAGE.test(from);
  const name = decodePath(fromPath).replace(/\/$/, '');
  const values = [...new URLSearchParams(to.slice(toPath.length)).values()].map((value) => value.replace(/\/$/, ''));
  return name !== '' && values.some((value) => value !== '' && (name.endsWith(`/${value}`) || value.endsWith(name)));
}

interface Document {
  readonly key: string;
  readonly outline?: Outline;
}

/**
 * The pages among a site's HTML documents, and warnings about the rest. `keyAt` gives the key that a path leads to, and
 * `isVariant` says that nothing but variant links leads to a key.
 */
export function sortOutPages<Html extends Document>(
  documents: readonly Html[],
  filter: PageFilter,
  keyAt: (path: string) => string | undefined,
  isVariant?: (key: string) => boolean,
): { pages: Html[]; warnings: string[] } {
  const byKey = new Map(documents.map((document) => [document.key, document]));
  const canonicalOf = ({ outline }: Document): Document | undefined =>
    outline?.canonical === undefined ? undefined : byKey.get(keyAt(outline.canonical) ?? '');
  const front = byKey.get(keyAt('/') ?? '');
  // A staging site or a private one hides every page from search engines.
  const noindexTells = !front?.outline?.noindex && documents.some(({ outline }) => !outline?.noindex);
  const reasonOf = (document: Document): NotAPage | undefined => {
    const { key, outline } = document;
    if (!filter.admits(key)) return 'pattern';
    if (filter.namesExactly(key)) return undefined;
    if (outline?.noindex && noindexTells) return 'noindex';
    const canonical = canonicalOf(document);
    if (canonical === document) return undefined;
    // Some templates name the front page on every page, by mistake.
    const isMistake = canonical === front && key === withoutQuery(key) && !FRONT_PAGE.test(key);
    if (canonical && !isMistake && (canonicalOf(canonical) ?? canonical) === canonical) return 'canonical';
    return isVariant?.(key) && !filter.namesQueryOf(key) ? 'variant' : undefined;
  };
  const reasons = new Map(documents.map((document) => [document.key, reasonOf(document)]));
  const pages = documents.filter(({ key }) => !reasons.get(key));
  return { pages, warnings: [...noteOnSorting(reasons), ...filter.warnings()] };
}

/** Says what was left out without the operator's asking. */
function noteOnSorting(reasons: ReadonlyMap<string, NotAPage | undefined>): string[] {
  const parts = Object.entries(REASONS).flatMap(([reason, text]) => {
    const keys = [...reasons.keys()].filter((key) => reasons.get(key) === reason);
    return keys.length > 0 ? `${countOf(keys.length, 'document')} ${text}, such as ${quoted(keys[0])}` : [];
  });
  if (parts.length === 0) return [];
  return [`These do not count as pages: ${parts.join('; ')}. Use --include and --exclude to say which addresses do.`];
}
