import { SizeveilError } from '../errors.js';

/** Enough to recognise a value; a runaway cell should not fill the screen. */
const MAX_QUOTED_LENGTH = 120;

/** Spells out control and direction characters, which would otherwise steer a terminal or reorder a line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A value from a user's file, as an error message shows it. */
export function quoted(value: string): string {
  return `"${printable(value.slice(0, MAX_QUOTED_LENGTH))}${value.length > MAX_QUOTED_LENGTH ? '…' : ''}"`;
}

export function countOf(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

export function badInput(place: string, cause: string): SizeveilError {
  return new SizeveilError('SIZEVEIL_BAD_INPUT', `${printable(place)}: ${cause}`);
}

export function badLine(file: string, line: number, cause: string): SizeveilError {
  return badInput(`${file}, line ${line}`, cause);
}
