import parseValue, { type Node } from 'postcss-value-parser';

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
  readonly selectors: SourceSelector[];
}

const SOURCE_SELECTOR = /\[\s*(?:src|poster)\s*([~|^$*]?)=\s*(?:"([^"]{0,999})"|'([^']{0,999})'|([\w-]+))/gi;
const ESCAPE = /\\(?:([0-9a-f]{1,6})\s?|(.))/gis;
const MAX_CODE_POINT = 0x10ffff;

const unescaped = (text: string): string =>
  text.replace(
    ESCAPE,
    (_, hex: string, character?: string) =>
      character ?? String.fromCodePoint(Math.min(parseInt(hex, 16), MAX_CODE_POINT)),
  );

export function readStyles(css: string): Styles {
  const selectors = Array.from(css.matchAll(SOURCE_SELECTOR), ([, operator, double, single, bare]) => ({
    operator,
    value: unescaped(double ?? single ?? bare).toLowerCase(),
  }));
  const styles: Styles = { imports: [], urls: [], selectors };
  if (!/url\(|@import|image-set\(/i.test(css)) return styles;

  // The parser reads values, so it takes braces and semicolons for parts of a word.
  const lastWord = ({ value }: Node): string => value.split(/[{};]/).at(-1)!.toLowerCase();
  const lists = [{ nodes: parseValue(css).nodes, ofImages: false }];
  for (const { nodes, ofImages } of lists) {
    let importing = false;
    for (const node of nodes) {
      if (node.type === 'space' || node.type === 'comment') continue;
      const found = importing ? styles.imports : styles.urls;
      if (node.type === 'string' && (importing || ofImages)) found.push(unescaped(node.value));
      if (node.type === 'function' && lastWord(node) === 'url') found.push(unescaped(node.nodes[0]?.value ?? ''));
      else if (node.type === 'function') lists.push({ nodes: node.nodes, ofImages: /image-set$/i.test(node.value) });
      importing = node.type === 'word' && lastWord(node) === '@import';
    }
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
