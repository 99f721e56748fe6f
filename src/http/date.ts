import { headerText, type HeaderValue } from './headers.js';

/** The three forms of RFC 9110, section 5.6.7. Date.parse alone would take `3600` for a year. */
const HTTP_DATE =
  /^[a-z]{3,9},? +(?:\d\d?[ -][a-z]{3}[ -]\d{2,4} [\d:]{8} (?:GMT|UTC|\+0000)|([a-z]{3} +\d\d? [\d:]{8} \d{4}))$/i;

/** Milliseconds since 1970, or NaN for what is not an HTTP date. */
export function parseHttpDate(value: HeaderValue): number {
  const match = HTTP_DATE.exec(headerText(value));
  return match ? Date.parse(match[1] ? `${match[0]} GMT` : match[0]) : NaN;
}
