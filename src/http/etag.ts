import { headerText, type HeaderValue } from './headers.js';

const ONE_TAG = /^(W\/)?"([^"]*)"$/;
const TAGS = /(?:W\/)?"[^"]*"/g;

export interface Etag {
  readonly weak: boolean;
  /** The text between the quotes. */
  readonly opaque: string;
}

/** Undefined for anything but one tag of the standard form. */
export function parseEtag(value: HeaderValue): Etag | undefined {
  const match = ONE_TAG.exec(headerText(value));
  return match ? { weak: match[1] !== undefined, opaque: match[2] } : undefined;
}

export const formatEtag = ({ weak, opaque }: Etag): string => `${weak ? 'W/' : ''}"${opaque}"`;

/** The tags in If-Match or If-None-Match, as written. */
export const etagsIn = (condition: HeaderValue): string[] => headerText(condition).match(TAGS) ?? [];

/** The same condition, with each of its tags changed. */
export const mapEtags = (condition: string, change: (tag: string) => string): string =>
  condition.replace(TAGS, (tag) => change(tag));

/** The weak comparison of RFC 9110, section 8.8.3.2. */
export const sameEtag = (one: string, other: string): boolean => one.replace(/^W\//, '') === other.replace(/^W\//, '');

/** Whether If-None-Match names a tag. Some origins send tags without quotes, and clients return them so. */
export function offersEtag(condition: HeaderValue, tag: string): boolean {
  if (tag === '') return condition === '*';
  return condition === '*' || condition === tag || etagsIn(condition).some((offered) => sameEtag(offered, tag));
}
