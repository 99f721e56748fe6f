import { columnParser, parseJsonFields } from './named-fields.js';
import type { LogLine } from './request.js';
import { parseTextLine } from './text-lines.js';

const FIELDS_LINE = '#Fields:';
/** Several times the 8 KB that nginx, Apache and CloudFront allow a URL, and short enough for the patterns. */
const MAX_PARSED_LENGTH = 1 << 16;
/** Where Docker, CloudWatch, journald and Google Cloud keep the line that a server wrote. */
const ENVELOPES = ['log', 'message', 'MESSAGE', 'textPayload'];

/** The object on a line, after any prefix from syslog, a container runtime or Caddy's console format. */
function jsonOf(line: string): Record<string, unknown> | undefined {
  const text = line.slice(Math.max(0, line.indexOf('{')), line.lastIndexOf('}') + 1);
  if (!text.startsWith('{')) return undefined;
  try {
    // Without escape=json, nginx writes `\xHH`, which JSON lacks.
    const sound = text.includes('\\x')
      ? text.replace(/\\\\|\\x([\da-f]{2})/gi, (all, hex?: string) => (hex ? `%${hex}` : all))
      : text;
    return JSON.parse(sound) as Record<string, unknown>;
  } catch {
    return undefined;
  }
}

/** A parser for one file's lines, in order: a W3C log, such as CloudFront's, names its columns in a line of its own. */
export function logLineParser(): (line: string) => LogLine {
  let parseColumns: ReturnType<typeof columnParser> | undefined;
  let unfinished = '';

  function parseRecord(record: Record<string, unknown>): LogLine {
    const parsed = parseJsonFields(record);
    if (parsed) return parsed;
    const inner = ENVELOPES.map((name) => record[name]).find((value) => typeof value === 'string');
    // Docker cuts a line into pieces of 16 KiB.
    if (inner && record.stream !== undefined && inner.length >= 16_000 && !inner.endsWith('\n')) {
      unfinished = (unfinished + inner).slice(0, MAX_PARSED_LENGTH);
      return 'other';
    }
    const whole = unfinished + (inner ?? '');
    unfinished = '';
    const unwrapped = whole === '' ? 'unreadable' : parse(whole);
    // Servers write their other messages to the same stream.
    const isMessage = record.stream === 'stderr' || (record.level !== undefined && record.msg !== undefined);
    return unwrapped === 'unreadable' && isMessage ? 'other' : unwrapped;
  }

  function parse(whole: string): LogLine {
    const line = whole.slice(0, MAX_PARSED_LENGTH).trim();
    if (line.startsWith(FIELDS_LINE)) parseColumns = columnParser(line.slice(FIELDS_LINE.length).trim().split(/\s+/));
    if (line === '' || line.startsWith('#')) return 'other';
    const parsed = line.startsWith('{') ? undefined : (parseColumns?.(line.split('\t')) ?? parseTextLine(line));
    // Braces after a quote are a client's text in a line of another format.
    const record = !parsed && /^[^"]*\{/.test(line) ? jsonOf(line) : undefined;
    return parsed ?? (record ? parseRecord(record) : 'unreadable');
  }

  return parse;
}
