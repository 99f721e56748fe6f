import type { Headers } from '../../http/headers.js';
import { reasonPhrase } from './head.js';

let date = { second: 0, text: '' };

/** As the Date header spells it. Spelling it costs more than the rest of a head. */
export function dateNow(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== date.second) date = { second, text: new Date(second * 1000).toUTCString() };
  return date.text;
}

export function fieldsText(headers: Headers): string {
  let text = '';
  for (const name in headers) {
    const value = headers[name];
    if (typeof value === 'string') text += `${name}: ${value}\r\n`;
    else for (const line of value) text += `${name}: ${line}\r\n`;
  }
  return text;
}

/** An HTTP/1.1 head, with one character for each byte. */
export const headText = (status: number, headers: Headers): string =>
  `HTTP/1.1 ${status} ${reasonPhrase(status)}\r\n${fieldsText(headers)}\r\n`;
