import { stripVTControlCharacters } from 'node:util';
import { decodePath } from '../../../http/target.js';
import { badLine, quoted } from '../../bad-input.js';
import { MAX_TITLE_ROWS } from '../layout.js';
import { forEachLine } from '../text-file.js';
import { servedFiles, withoutFolders } from './file-tree.js';
import { keyOfName, type LeftOut, LIST_FILES, Listing, type Reading } from './listing.js';

/** What a tool prints: a line for each entry. */
export interface PrintedFormat {
  readonly name: string;
  /** Has the groups `size` and `name`, and perhaps `type`, which is `-` for a file and `d` for a folder. */
  readonly entry: RegExp;
  /** A name that is more likely the rest of a table's row. Such a line does not speak for the format. */
  readonly otherColumns?: RegExp;
  /** Totals and the like. */
  readonly filler?: RegExp;
  /** Names the folder of the entries below it. */
  readonly heading?: RegExp;
  /** Stands for a folder that the tool did not enter. */
  readonly unentered?: RegExp;
  /** How to get exact sizes of everything. */
  readonly advice: string;
  readonly finish?: (reading: Reading, firstHeading: string | undefined) => Reading;
}

const pattern = (...parts: string[]): RegExp => new RegExp(parts.join(''), 'u');

const SIZE = String.raw`(?<size>\d[\d.,'’]*(?:[kKMGTP]i?B?|B)?)`;
const SIZE_AND_UNIT = String.raw`(?<size>\d[\d.]*(?: (?:[KMGTP]i)?B)?)`;
const ISO_DAY = String.raw`\d{4}[-/]\d\d[-/]\d\d`;
const CLOCK = String.raw`\d\d?:\d\d(?::\d\d(?:\.\d+)?)?`;
const MONTH = String.raw`(?:\p{L}[\p{L}\p{M}]*\.?|\d\d?\p{L})`;
const LS_TIME = String.raw`(?:(?:${ISO_DAY}|\d\d-\d\d) +${CLOCK}(?: [+-]\d{4})?|${ISO_DAY} |(?:${MONTH} +\d\d?|\d\d?\.? +${MONTH}) +(?:${CLOCK}|\d{4}))`;

const FORMATS: readonly PrintedFormat[] = [
  {
    name: 's3cmd ls',
    entry: pattern(`^${ISO_DAY} ${CLOCK} +${SIZE} +s3://[^/]+(?<name>/.*)`),
    unentered: /^\s*DIR +s3:/,
    advice: 'run s3cmd ls --recursive, without -H',
  },
  {
    name: 'aws s3 ls',
    // The size is ten characters wide, which tells "5 Bytes" from a key that starts with that word.
    entry: pattern(
      String.raw`^${ISO_DAY} ${CLOCK}\s+(?<size>\d+(?<=[ \d]{10})|\d+ Bytes?|[\d.]+ [KMGTP]iB|\d+)\s(?<name>.+)`,
    ),
    filler: /^\s*Total (?:Objects|Size): /,
    unentered: /^\s*PRE .*\/$/,
    advice: 'run aws s3 ls --recursive, without --human-readable',
  },
  {
    name: 'gsutil ls -l',
    entry: pattern(String.raw`^\s*${SIZE_AND_UNIT} +${ISO_DAY}T${CLOCK}Z +gs://[^/]+(?<name>/.*)`),
    filler: /^TOTAL: |^gs:.*:$/,
    unentered: /^\s*gs:.*\/$/,
    advice: "run gsutil ls -l 'gs://bucket/**', without -h",
  },
  {
    name: 'ls -l',
    // Also find -ls, tar -tv and rsync --list-only, which differ in what precedes the size.
    entry: pattern(
      String.raw`^\s*(?<inode>\d+ +\d+ )?(?:\d+ )?(?<type>[-dlhbcps])[-rwxsStT]{9}\S*(?: +\S+){0,6}? +${SIZE} ${LS_TIME} (?<name>.+)`,
    ),
    filler: /^\p{L}+:? [\d.,]+[KMGT]?$/u,
    heading: /^(.+):$/,
    advice: 'run ls -lR, without -h',
    finish: (reading, heading = '') =>
      servedFiles(reading, reading.rows.keys.every((key) => key.startsWith(`${heading}/`)) ? heading : ''),
  },
  {
    name: 'du or find',
    // Also wc -c, stat -c '%s %n', and rclone's ls and lsl.
    entry: pattern(String.raw`^\s*${SIZE}(?: *\t *| +)(?:${ISO_DAY} ${CLOCK}\s)?(?:"(?<quoted>.+)"$|(?<name>\S.*))`),
    // As in `2024 report.pdf,100`, `17 100`, `1 024;./a` and `5 1700000000 ./a`.
    otherColumns: /^(?:[,;|]|\d{3}[,;|]|\d[\d.,]*$)|[,;|] *"?\d[\d., ]*"?[,;|]*$|\t| \.?\//,
    advice: `run du -ab, or ${LIST_FILES}`,
    finish: withoutFolders,
  },
];

const LEFT_OUT: Record<string, LeftOut | undefined> = { d: 'folder', l: 'link', h: 'link' };

/** A blank line, or what comes along when output is copied from a terminal or a README. */
const NOTHING = /^\s*(?:$|#|```|\$ )/;
/** Longer than any path, and short enough for the patterns above. */
const MAX_LINE_LENGTH = 8192;

/** ls keeps its colours under --color=always. */
const plain = (line: string): string => (line.includes('\x1b') ? stripVTControlCharacters(line) : line).trimEnd();

const entryOf = (format: PrintedFormat, line: string): Record<string, string | undefined> | undefined =>
  line.length > MAX_LINE_LENGTH ? undefined : format.entry.exec(line)?.groups;

/** The format of most of these lines, from its first entry on. */
export function printedFormatOf(lines: readonly string[]): PrintedFormat | undefined {
  const texts = lines.map(plain).filter((line) => !NOTHING.test(line));
  return FORMATS.find((format) => {
    const isEntry = (line: string): boolean => {
      const entry = entryOf(format, line);
      return entry ? !format.otherColumns?.test(entry.name ?? '') : format.unentered?.test(line) === true;
    };
    const first = texts.findIndex(isEntry);
    // A line of cells above is a table's header, which says what the columns are, or one of its rows.
    const isTableRow = (line: string): boolean => /^\D.*\t+\S|^\S+[,;|]\s*"?\d/.test(line);
    if (first < 0 || first > MAX_TITLE_ROWS || texts.slice(0, first).some(isTableRow)) return false;
    const rest = texts.slice(first).filter((line) => !format.filler?.test(line) && !format.heading?.test(line));
    return 2 * rest.filter(isEntry).length > rest.length;
  });
}

/** find -ls writes a space as `\ `, and a byte outside ASCII in octal. */
function unescapeName(name: string): string {
  const escaped = name.replaceAll('%', '%25');
  return decodePath(
    escaped.replace(
      /\\(?:([0-3][0-7]{2})|([ "\\]))/g,
      (_, octal?: string, plain?: string) => plain ?? `%${parseInt(octal!, 8).toString(16).padStart(2, '0')}`,
    ),
  );
}

/** Undefined for a size in larger units. */
function bytesOf(size: string): number | undefined {
  const digits = /^(\d+|\d{1,3}(?:[.,'’]\d{3})+) ?(?:B|Bytes?)?$/.exec(size)?.[1];
  return digits === undefined ? undefined : Number(digits.replace(/\D/g, ''));
}

export async function readPrinted(
  file: string,
  format: PrintedFormat,
  pieces: AsyncIterable<string>,
): Promise<Reading> {
  const listing = new Listing(file);
  let [folder, begun] = ['', false];
  let firstHeading: string | undefined;
  const refuse = (line: number, cause: string): never => {
    throw badLine(file, line, `this looks like the output of ${format.name}, but ${cause}; ${format.advice}`);
  };
  await forEachLine(pieces, (printed, line) => {
    const text = plain(printed);
    const entry = entryOf(format, text);
    if (!entry) {
      const heading = format.heading?.exec(text)?.[1];
      if (NOTHING.test(text) || format.filler?.test(text)) return;
      if (format.unentered?.test(text)) refuse(line, `it leaves out what is in ${quoted(text.trim())}`);
      if (heading === undefined) {
        // Above the first entry is a title, unless it could be an entry itself.
        if (begun || /^\s*\d+\s+\.?\//.test(text)) refuse(line, `${quoted(text)} is no entry`);
        return;
      }
      folder = keyOfName(heading).replace(/\/$/, '');
      if (!begun) firstHeading = folder;
      return;
    }
    begun = true;
    const { type = '-', inode, size = '', name = entry.quoted ?? '' } = entry;
    if (type !== '-')
      return listing.leaveOut(
        LEFT_OUT[type] ?? 'special file',
        format.heading && firstHeading === undefined ? name : undefined,
      );
    const bytes = bytesOf(size) ?? refuse(line, `the size ${quoted(size)} is rounded`);
    listing.add(line, folder + keyOfName(inode ? unescapeName(name) : name), bytes);
  });
  const reading = listing.finish(`the output of ${format.name}`);
  return format.finish?.(reading, firstHeading) ?? reading;
}
