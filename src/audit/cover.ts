import { countOf, quoted } from '../catalog/bad-input.js';
import { setsCookie } from '../http/cookies.js';
import { headerText, listItems, mediaTypeOf, type Headers } from '../http/headers.js';
import type { SiteMap } from '../observer/site.js';
import { COVER_NAME, COVER_PATH, forbidsCover } from '../wire/cover.js';
import type { Finding } from './findings/findings.js';
import { Observer, type Sighting } from './watch/observer.js';
import type { Site } from './watch/site.js';
import { isMeasured, type Watched } from './watched.js';

/** A cache may keep a copy only once it has been asked for twice. */
const PROBES = 4;
const COVER_VALUE = new RegExp(`${COVER_NAME}=[^;]*`);

/** What `--cover-requests` really does for a browser. */
export interface CoverSeen {
  /** Whether each next request carries a fresh cookie. */
  readonly holds: boolean;
  readonly fault?: Finding;
}

type Head = Pick<Sighting, 'headers'>;

const hasCover = ({ headers }: Head): boolean => setsCookie(headers['set-cookie'], COVER_NAME);

export const isPage = ({ sightings: [first] }: Watched): boolean =>
  /^(?:text\/html|application\/xhtml\+xml)$/.test(mediaTypeOf(first?.headers['content-type']));

function areFresh(heads: readonly Head[]): boolean {
  const covers = heads.map(({ headers }) => COVER_VALUE.exec(headerText(headers['set-cookie']))?.[0]);
  return heads.every(hasCover) && new Set(covers).size === heads.length;
}

/** The path at which a page has the browser fetch the cover. */
function linkedCover({ sightings: [{ headers }] }: Watched): string | undefined {
  const paths = listItems(headers.link).map((link) => /^<(\/(?!\/)[^>\s]*)>/.exec(link)?.[1]);
  return paths.find((path) => path?.endsWith(COVER_PATH));
}

const broken = (cause: Finding['cause'], message: string): Finding => ({
  cause,
  message: `${message} So --cover-requests does not hide the length of URLs, and the figures reflect that.`,
});

/** At the edge, every response sets the cookie. */
function faultInResponses(objects: readonly Watched[]): Finding | undefined {
  const stale = objects.filter(({ sightings }) => !areFresh(sightings));
  if (stale.length === 0) return undefined;
  const which = `${countOf(stale.length, 'object')}, such as ${quoted(stale[0].key)},`;
  return stale.every(({ sightings }) => sightings.every(hasCover))
    ? broken(
        'cover-cached',
        `${which} came twice with the same cover cookie, which should be new each time. Behind a cache, use --position cdn.`,
      )
    : broken(
        'cover-missing',
        `${which} came with no cover cookie. A proxy or CDN in front removes it, or they bypass sizeveil.`,
      );
}

/** Behind a CDN, a page links to an address that sets the cookie. */
async function faultInLink(site: Site, path: string, pages: Watched[], map?: SiteMap): Promise<Finding | undefined> {
  const unlinked = pages.filter((page) => !linkedCover(page));
  if (unlinked.length > 0) {
    const which = `${countOf(unlinked.length, 'page')}, such as ${quoted(unlinked[0].key)},`;
    return broken('cover-missing', `${which} came with no Link header for /.cover. Empty the cache in front.`);
  }

  const observer = new Observer(site, 'gzip');
  const answers: Head[] = [];
  while (answers.length < PROBES) answers.push(await observer.ask(path, {}).catch(() => ({ headers: {} })));
  if (!answers.some(hasCover)) {
    return broken(
      'cover-missing',
      `${quoted(path)} sets no cookie. The proxy or CDN in front must pass it on, with its Set-Cookie.`,
    );
  }
  if (!areFresh(answers)) {
    return broken(
      'cover-cached',
      `A proxy or CDN caches ${quoted(path)}, so readers get no new cover cookie. Exclude it from the cache.`,
    );
  }

  // Only the crawl reads a policy in a page's markup.
  const byHeader = pages.filter(({ sightings }) => forbidsCover(sightings[0].headers as Headers));
  const crawled = map?.gaps?.find(({ cause }) => cause === 'cover-blocked');
  const count = Math.max(byHeader.length, crawled?.pages ?? 0);
  if (count === 0) return undefined;
  const example = quoted(crawled?.example ?? byHeader[0].key);
  return broken(
    'cover-blocked',
    `The Content-Security-Policy of ${countOf(count, 'page')}, such as ${example}, forbids the request for /.cover. ` +
      "Add 'self' to its connect-src.",
  );
}

/** `surveyed` are the objects as the gzip client saw them. */
export async function checkCover(site: Site, surveyed: readonly Watched[], map?: SiteMap): Promise<CoverSeen> {
  const objects = surveyed.filter(isMeasured);
  const pages = objects.filter(isPage);
  const path = pages.map(linkedCover).find(Boolean);
  if (!path && !objects.some(({ sightings }) => sightings.some(hasCover))) return { holds: false };
  const fault = path ? await faultInLink(site, path, pages, map) : faultInResponses(objects);
  return { holds: !fault, fault };
}
