import { headerText, type Headers, type ReadonlyHeaders } from './headers.js';

/** The lower-case names in a response's Vary, which may include `*`. */
export function varyNames({ vary }: ReadonlyHeaders): string[] {
  const names = headerText(vary).toLowerCase();
  return names.match(/[^\s,]+/g) ?? [];
}

/** Whether a response depends on any of these request headers, given in lower case. */
export function variesBy(headers: ReadonlyHeaders, ...names: string[]): boolean {
  return varyNames(headers).some((name) => name === '*' || names.includes(name));
}

export function addToVary(headers: Headers, name: string): void {
  const vary = headerText(headers.vary);
  if (!vary) headers.vary = name;
  else if (vary !== name && !variesBy(headers, name.toLowerCase())) headers.vary = `${vary}, ${name}`;
}
