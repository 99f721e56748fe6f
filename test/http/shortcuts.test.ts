import { expect, it } from 'vitest';
import { cacheControlOf } from '../../src/http/cache-control.js';
import { withoutCookie } from '../../src/http/cookies.js';
import { parseTarget } from '../../src/http/target.js';
import { addToVary, variesBy } from '../../src/http/vary.js';
import { seededRandom } from '../support/basics.js';

/** Many texts of up to four of these parts. */
function textsOf(parts) {
  const random = seededRandom(parts.length);
  const pick = () => parts[Math.floor(random() * parts.length)];
  return Array.from({ length: 2_000 }, () => Array.from({ length: Math.floor(random() * 5) }, pick).join(''));
}

it('removes a lone cookie as it does one of several', () => {
  for (const header of textsOf(['a', 'b', '=', ' ', 'a=1', ';'])) {
    expect(withoutCookie(header, 'a'), header).toBe(withoutCookie(`a=0;${header}`, 'a'));
  }
});

it('adds a name to Vary just where it is lacking', () => {
  for (const vary of textsOf(['Accept-Encoding', 'accept-encoding', 'Cookie', '*', ', '])) {
    const headers = { vary };
    addToVary(headers, 'Accept-Encoding');
    const added = [vary, 'Accept-Encoding'].filter(Boolean).join(', ');
    expect(headers.vary).toBe(variesBy({ vary }, 'accept-encoding') ? vary : added);
  }
});

it('remembers for a Cache-Control what parsing it afresh gives', () => {
  textsOf(['private', 'max-age=5', 'no-cache="a,b"', 'No-Store', ', ', ';']).forEach((value, index) => {
    // Trailing spaces change no directive, and make a text that has not been seen.
    const afresh = cacheControlOf({ 'cache-control': value + ' '.repeat(index + 1) });
    expect(cacheControlOf({ 'cache-control': value }), value).toEqual(afresh);
  });
});

it('reads a target with raw bytes as the same one with escapes', () => {
  for (const text of textsOf(['a', '/', '?', '%41', '\xc3\xa9', '\xff'])) {
    const escaped = text.replaceAll('\xc3\xa9', '%C3%A9').replaceAll('\xff', '%FF');
    expect(parseTarget(`/${text}`), escaped).toEqual(parseTarget(`/${escaped}`));
  }
});
