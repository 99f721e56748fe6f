import iconv from 'iconv-lite';
import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { messageOf } from '../errors.js';
import { badConfig, readFlagFile, type Given } from './validate.js';

/** Options by their names in code. */
export type Source = Map<string, Given>;

const NO_BREAK = '[\\u00a0\\u2007\\u202f]';
/** Where YAML needs a plain space or none: in the indentation, around a key's colon, and after a value. */
const MISPLACED_NO_BREAK = new RegExp(
  `^[ \\t-]*(?:[\\w-]+ *:? *)?${NO_BREAK}|^[ \\t-]*[\\w-]+: +[^\\d#'"\\s][^#]*${NO_BREAK} *(?:#|$)`,
);

/** What an editor or a copy from a web page leaves behind. YAML would read most of these as part of a value. */
const DAMAGE: readonly (readonly [RegExp, string])[] = [
  [/\r(?!$)/, 'its lines end in CR alone, as on old Macs; save it with LF or CRLF line ends'],
  [/^\s*(?:```|~~~)/, 'this line is a Markdown code fence; remove it, and the one that closes it'],
  [MISPLACED_NO_BREAK, 'this line has a no-break space, as text from a web page may; type a plain space in its place'],
];

const camelCase = (name: string): string => name.replace(/-([a-z0-9])/g, (_, letter: string) => letter.toUpperCase());

function readText(file: string): string {
  const bytes = readFlagFile('config', file);
  // YAML may be UTF-16, which is what PowerShell writes.
  const wide = bytes[0] >= 0xfe || bytes.subarray(0, 2).includes(0);
  const text = iconv.decode(bytes, wide ? 'utf16' : 'utf8');
  if (text.includes('\ufffd')) throw badConfig(`${file}: this is not UTF-8 text; save it as UTF-8`);
  for (const [index, line] of text.split(/\r*\n/).entries()) {
    const damage = DAMAGE.find(([pattern]) => pattern.test(line));
    if (damage) throw badConfig(`${file}:${index + 1}: ${damage[1]}`);
  }
  return text;
}

/**
 * Keys are the flags' names, or the plugin's. Values are read as text, exactly as a flag's would be. The value of
 * `sites` is a list of `Given`, each of which holds a `Source`.
 */
export function readYamlFile(file: string): Source {
  const lineCounter = new LineCounter();
  const document = parseDocument(readText(file), { schema: 'failsafe', lineCounter, prettyErrors: false });
  const at = (offset = 0): string => `${file}:${lineCounter.linePos(offset).line}`;
  const placeOf = (node: unknown): string => at(isNode(node) ? node.range?.[0] : 0);
  const [error] = document.errors;
  if (error) throw badConfig(`${at(error.pos[0])}: ${error.message}`);

  function valueOf(node: unknown, where: string): unknown {
    try {
      return isNode(node) ? node.toJS(document) : '';
    } catch (cause) {
      const hint = isAlias(node) || isSeq(node) ? '; put a value that starts with * in quotes' : '';
      throw badConfig(`${where}: ${messageOf(cause)}${hint}`);
    }
  }

  function sitesIn(node: unknown, where: string): Given[] {
    if (!isSeq(node)) throw badConfig(`${where}: expected a list, where each site starts with "- hosts:"`);
    return node.items.map((item) => ({ value: sourceOf(item, placeOf(item)), where: placeOf(item) }));
  }

  function sourceOf(node: unknown, place: string): Source {
    if (!isMap(node)) throw badConfig(`${place}: expected lines of "key: value"`);
    const source: Source = new Map();
    for (const { key, value } of node.items) {
      const [name, where] = [camelCase(String(key)), `${placeOf(key)}: ${String(key)}`];
      if (source.has(name)) throw badConfig(`${where}: this option is set twice`);
      source.set(name, { value: name === 'sites' ? sitesIn(value, where) : valueOf(value, where), where });
    }
    return source;
  }

  const { contents } = document;
  const isEmpty = contents === null || (isScalar(contents) && contents.value === '');
  return isEmpty ? new Map<string, Given>() : sourceOf(contents, file);
}
