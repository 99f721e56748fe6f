import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { Headers } from '../../http/headers.js';
import { FILLER_NAME } from './head.js';
import { longestWithin, stringLength, withPrefix } from './hpack.js';

// A front sends our head on as text or in HPACK's Huffman code, and we cannot know which. So the filler's length evens
// out the text, and its mix of long and short codes evens out the code.

/** A front drops or replaces these. To make up for a Date's code would mark a cached copy with the time of its fetch. */
const NOT_PASSED_ON = new Set(['connection', 'keep-alive', 'transfer-encoding', 'date', 'server']);
/** About what a head loses in any HTTP/2 front, beyond a quarter of its length: the status line and the fields above. */
const FIXED_SAVING = 56;
/** A letter of the short alphabet takes five bits in place of eight. */
const BITS_SAVED = 3;
/** Covers the filler's length prefix and rounding. */
const MARGIN = 32;
/**
 * A second filler, of three bytes in code or four. It reaches the lengths that the first one's growing prefix jumps
 * over. A longer name would too, but not once a front remembers the name.
 */
const BRIDGE_LETTERS = 4;
const BRIDGE_BYTES = `${FILLER_NAME}: \r\n`.length + BRIDGE_LETTERS;
/** From 255 letters on, a length prefix has three bytes. HAProxy sends values uncoded, and would show a shorter one. */
export const LEAST_FILLER_BYTES = 254 + BRIDGE_BYTES;
const OFFSET_BITS = 12;
const OFFSETS = 2 ** OFFSET_BITS;

/** Any number of letters from a fixed jumble of `alphabet`. */
function jumble(alphabet: string): (offset: number, length: number) => string {
  const lots = createHash('shake128', { outputLength: OFFSETS }).update(alphabet).digest();
  let text = Array.from(lots, (lot) => alphabet[lot % alphabet.length]).join('');
  return (offset, length) => {
    while (text.length < offset + length) text += text;
    return text.slice(offset, offset + length);
  };
}

const shortLetters = jumble('012aceiost');
const longLetters = jumble('XZ');
/** In code: both fillers' names, and the shorter bridge. */
const FILLER_FIELD_BYTES = 2 * (1 + stringLength(FILLER_NAME)) + stringLength(shortLetters(0, BRIDGE_LETTERS));

/** The fields' length from a front that codes every name and value and remembers none, as nginx does. */
export function codedLength(headers: Headers): number {
  let length = 0;
  for (const name in headers) {
    if (NOT_PASSED_ON.has(name)) continue;
    const value = headers[name];
    const field = 1 + stringLength(name);
    if (typeof value !== 'string') for (const line of value) length += field + stringLength(line);
    // Most fronts write this number themselves, uncoded.
    else length += field + (name === 'content-length' ? withPrefix(value.length) : stringLength(value));
  }
  return length;
}

/** The coded length of every head of `headLength`. The code saves about a quarter on the text of usual headers. */
export function codedTarget(headLength: number): number {
  return headLength - (headLength >> 2) - FIXED_SAVING;
}

/** A head length, and so any longer one, at which a head of `shortest` bytes as text and `coded` in code can be filled. */
export function lengthToFill(shortest: number, coded: number): number {
  const bridged = shortest + BRIDGE_BYTES;
  const beyondFixed = bridged - coded - FILLER_FIELD_BYTES - FIXED_SAVING;
  // Its own saving must be within a quarter of the length, and the filler must be able to save the rest.
  return Math.max(shortest + LEAST_FILLER_BYTES, 4 * beyondFixed, BITS_SAVED * bridged - 8 * beyondFixed) + MARGIN;
}

/**
 * Adds a filler of `letters` that takes `room` bytes in code, or returns false and comes as near as it can. The letters
 * follow from `identity`: a front shrinks a value that it has sent before, which must happen only when the rest of the
 * head repeats too.
 */
export function fillForFront(headers: Headers, letters: number, room: number, identity: string): boolean {
  const hash = crc32(identity);
  const mix = (length: number, short: number): string =>
    shortLetters(hash % OFFSETS, short) + longLetters((hash >>> OFFSET_BITS) % OFFSETS, length - short);
  if (letters <= BRIDGE_BYTES) {
    headers[FILLER_NAME] = mix(letters, 0);
    return false;
  }
  letters -= BRIDGE_BYTES;
  const valueRoom = Math.max(withPrefix(1), room - FILLER_FIELD_BYTES);
  const bytes = longestWithin(valueRoom);
  const wanted = Math.ceil((8 * (letters - bytes)) / BITS_SAVED);
  const short = Math.max(0, Math.min(letters, wanted));
  const bridge = mix(BRIDGE_LETTERS, withPrefix(bytes) < valueRoom ? BRIDGE_LETTERS / 2 : BRIDGE_LETTERS);
  headers[FILLER_NAME] = [mix(letters, short), bridge];
  return short === wanted && room > FILLER_FIELD_BYTES + 1;
}
