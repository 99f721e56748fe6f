import { readSelectors, type Steps } from './selectors.js';

/** A selector such as `[src$=".svg"]`, which an image may stop matching when its address changes. */
export interface SourceSelector {
  readonly operator: string;
  /** In lower case. */
  readonly value: string;
}

export interface Styles {
  readonly imports: string[];
  /** Images and fonts. A browser loads only those whose rules apply. */
  readonly urls: string[];
  /** For the first of those images, each selector of their rules. */
  readonly rules: { readonly address: string; readonly steps: Steps }[];
  /** How many @font-face rules name a file. */
  fonts: number;
  readonly selectors: SourceSelector[];
}

/** Each is tried on every image's whole text. One more than this is kept, to show that there are too many. */
export const MAX_SELECTORS = 256;
const MAX_IMAGE_RULES = 512;
const MAX_PRELUDE_LENGTH = 1_000;
const SOURCE_SELECTOR = /\[\s*(?:src|poster)\s*([~|^$*]?)=\s*(?:"([^"]{0,999})"|'([^']{0,999})'|([\w-]+))/gi;
const ESCAPE = /\\(?:([0-9a-f]{1,6})\s?|(.))/gis;
const MAX_CODE_POINT = 0x10ffff;

const unescaped = (text: string): string =>
  text.replace(
    ESCAPE,
    (_, hex: string, character?: string) =>
      character ?? String.fromCodePoint(Math.min(parseInt(hex, 16), MAX_CODE_POINT)),
  );

/** Only the tokens that name an address, or hide one. No alternative can fail late, so the scan takes linear time. */
const TOKEN =
  /\/\*[^]*?(?:\*\/|$)|\\[^]|"([^"\\\n]*(?:\\[^][^"\\\n]*)*)"?|'([^'\\\n]*(?:\\[^][^'\\\n]*)*)'?|\burl\(\s*([^"'\s)\\]*(?:\\[^][^"'\s)\\]*)*)|@import|image-set\(|[();{}]/gi;

/** A parser's tree takes 200 times the memory of deeply nested text, so this keeps only a depth. */
export function readStyles(css: string): Styles {
  const styles: Styles = { imports: [], urls: [], rules: [], fonts: 0, selectors: [] };
  for (const [, operator, double, single, bare] of css.matchAll(SOURCE_SELECTOR)) {
    const value = unescaped(double ?? single ?? bare).toLowerCase();
    if (styles.selectors.push({ operator, value }) > MAX_SELECTORS) break;
  }
  let [importing, inUrl, imageSetDepth] = [false, false, 0];
  let [statementStart, prelude] = [0, ''];
  const addImage = (address: string): void => {
    styles.urls.push(address);
    if (/^data:/i.test(address)) return;
    if (/@font-face\s*$/i.test(prelude)) [styles.fonts, prelude] = [styles.fonts + 1, ''];
    if (styles.rules.length < MAX_IMAGE_RULES)
      styles.rules.push(...readSelectors(prelude).map((steps) => ({ address, steps })));
  };
  for (const { 0: token, 1: double, 2: single, 3: bare, index } of css.matchAll(TOKEN)) {
    const quoted = double ?? single;
    const address = bare || (inUrl || importing || imageSetDepth === 1 ? quoted : undefined);
    if (address && importing) styles.imports.push(unescaped(address));
    else if (address) addImage(unescaped(address));
    if (token.startsWith('/*')) {
      if (index - statementStart < MAX_PRELUDE_LENGTH && css.slice(statementStart, index).trim() === '')
        statementStart = index + token.length;
      continue;
    }
    if (token === '{' || token === '}')
      prelude = token === '{' && index - statementStart < MAX_PRELUDE_LENGTH ? css.slice(statementStart, index) : '';
    if (';{}'.includes(token)) statementStart = index + 1;
    inUrl = bare === '';
    importing = /^@import$/i.test(token) || (importing && inUrl);
    if (/^image-set\($/i.test(token)) imageSetDepth = 1;
    else if (imageSetDepth > 0 && (token === '(' || bare !== undefined)) imageSetDepth++;
    else if (imageSetDepth > 0 && token === ')') imageSetDepth--;
    else if (';{}'.includes(token)) imageSetDepth = 0;
  }
  return styles;
}

/** Which of the selectors may match an attribute, as text to compare. Case is ignored, as a selector can ask. */
export function matchesOf(selectors: readonly SourceSelector[], attribute: string): string {
  const text = selectors.length > 0 ? attribute.toLowerCase() : '';
  const matches = ({ operator, value }: SourceSelector): boolean => {
    if (operator === '$') return text.endsWith(value);
    if (operator === '^' || operator === '|') return text.startsWith(value);
    return operator === '' ? text === value : text.includes(value);
  };
  return selectors.map(matches).join();
}
