import { headerText, type HeaderValue } from './headers.js';

const ATTRIBUTE = /;\s*([\w-]+)\s*=\s*([^;]*)/g;

const nameOf = (pair: string): string => pair.slice(0, Math.max(0, pair.indexOf('='))).trim();

/** A Cookie header without one cookie. The others keep their bytes. It is empty where there are no others. */
export function withoutCookie(header: string, name: string): string {
  // Most often it is the only one, and splitting is slow.
  if (!header.includes(';')) return nameOf(header) === name ? '' : header.trimStart();
  const others = header.split(';').filter((pair) => nameOf(pair) !== name);
  return others.join(';').trimStart();
}

/** The names and values in a Cookie header. */
export const cookiesIn = (header: string): [name: string, value: string][] =>
  header.split(';').flatMap((pair) => (nameOf(pair) ? [[nameOf(pair), pair.slice(pair.indexOf('=') + 1).trim()]] : []));

/** The name and value that a line of Set-Cookie sets. */
export const cookieSetBy = (line: string): [name: string, value: string] | undefined =>
  cookiesIn(line.split(';', 1)[0]).at(0);

/** Whether Set-Cookie sets this cookie. Its lines may have been joined with commas. */
export function setsCookie(setCookie: HeaderValue, name: string): boolean {
  return `, ${headerText(setCookie)}`.includes(`, ${name}=`);
}

/** Changes the value of one attribute, named in lower case, in a line of Set-Cookie. Undefined removes the attribute. */
export function changeCookieAttribute(
  line: string,
  name: string,
  change: (value: string) => string | undefined,
): string {
  return line.replace(ATTRIBUTE, (attribute, written: string, value: string) => {
    if (written.toLowerCase() !== name) return attribute;
    const changed = change(value.trim());
    if (changed === value.trim()) return attribute;
    return changed === undefined ? '' : attribute.slice(0, attribute.length - value.length) + changed;
  });
}
