import { reasonPhrase, type Headers } from '../../wire/heads/head.js';

let date = { second: 0, text: '' };

/** As the Date header spells it. Spelling it costs more than the rest of a head. */
export function dateNow(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== date.second) date = { second, text: new Date(second * 1000).toUTCString() };
  return date.text;
}

/** An HTTP/1.1 head, with one character for each byte. */
export function headText(status: number, headers: Headers): string {
  let text = `HTTP/1.1 ${status} ${reasonPhrase(status)}\r\n`;
  for (const name in headers) {
    const value = headers[name];
    if (typeof value === 'string') text += `${name}: ${value}\r\n`;
    else for (const line of value) text += `${name}: ${line}\r\n`;
  }
  return `${text}\r\n`;
}
