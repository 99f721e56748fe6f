import { headerText, type Headers } from './heads/head.js';

export const COVER_NAME = 'sv_cover';
/** A cover has from none to one less than this many filler letters. */
export const COVER_LENGTHS = 256;
/** Where a browser fetches a fresh cover behind a CDN, below the site's prefix. */
export const COVER_PATH = '/.cover';

/** With a referrer, the cover's own request would carry the page's path. */
export const coverLink = (prefix = ''): string =>
  `<${prefix}${COVER_PATH}>; rel=preload; as=fetch; referrerpolicy=no-referrer`;

/** A policy that lists the site's own host by name counts as forbidding, since we may not know that name. */
function allowsOwnFetch(policy: string): boolean {
  const directives = policy.split(';').map((directive) => directive.trim().toLowerCase().split(/\s+/));
  const named = (wanted: string): string[] | undefined => directives.find(([name]) => name === wanted)?.slice(1);
  if (named('sandbox')?.includes('allow-same-origin') === false) return false;
  return (
    (named('connect-src') ?? named('default-src'))?.some((source) => /^(?:'self'|\*|https?:)$/.test(source)) ?? true
  );
}

/** Whether a page's Content-Security-Policy keeps a browser from fetching the cover. */
export function forbidsCover(headers: Headers): boolean {
  const policies = headers['content-security-policy'];
  return policies !== undefined && !headerText(policies).split(',').every(allowsOwnFetch);
}
