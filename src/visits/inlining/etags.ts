import { hash } from 'node:crypto';
import { headerText } from '../../wire/heads/head.js';

const TAGS = /(?:W\/)?"[^"]*"/g;
const OUR_PART = /-in[0-9a-f]{16}"$/;

/** Follows the bytes, so a changed image changes it. It holds the origin's tag, which a write's condition is about. */
export function inlinedTag(originTag: string | string[] | undefined, page: Buffer): string {
  const start = /^((?:W\/)?"[^"]*)"$/.exec(headerText(originTag))?.[1] ?? '"';
  return `${start}-in${hash('sha256', page).slice(0, 16)}"`;
}

export function asOriginTags(condition: string): string {
  return condition.replace(TAGS, (tag) => tag.replace(OUR_PART, '"'));
}

export function offers(condition: string | undefined, tag: string): boolean {
  const opaque = (each: string): string => each.replace(/^W\//, '');
  return condition === '*' || (condition?.match(TAGS) ?? []).some((offered) => opaque(offered) === opaque(tag));
}
