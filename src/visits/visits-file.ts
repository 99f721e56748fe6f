import iconv from 'iconv-lite';
import { readFileSync, statSync } from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import { z } from 'zod';
import { badInput, printable } from '../catalog/bad-input.js';
import { messageOf } from '../errors.js';
import { MAX_ADDRESS_LENGTH } from '../pages/addresses.js';

const FORMAT = 'sizeveil-visits';
const VERSION = 1;
/** 20,000 pages of 60 requests each take about 100 MiB. */
const MAX_FILE_BYTES = 256 * 2 ** 20;
const REMEDY = 'Record it with plan --browser --save-visits.';

/** One request that a browser sent. */
export interface RecordedLoad {
  /** From the site's root, with its query, as it was sent. */
  readonly path: string;
  readonly status: number;
  /** Of the decoded body. */
  readonly size?: number;
}

export interface RecordedVisit {
  readonly path: string;
  /** All that a browser with an empty cache fetched, the page first. */
  readonly arrival: readonly RecordedLoad[];
  /** What it fetched after a click on a link to the page. Unset where no link was clicked. */
  readonly clicked?: readonly RecordedLoad[];
  readonly otherHosts?: readonly string[];
}

const path = z
  .string('expected a path')
  .max(MAX_ADDRESS_LENGTH, `must be at most ${MAX_ADDRESS_LENGTH} characters`)
  .regex(/^\/[!-~]*$/, 'expected a path as a browser sends it, such as /a%20b.html');
const count = z.int('expected a whole number').min(0, 'must not be negative');
const loads = z.array(z.object({ path, status: count, size: count.optional() }), 'expected a list of requests');
const visit = z.object({
  path,
  arrival: loads.min(1, 'must hold the page itself'),
  clicked: loads.optional(),
  otherHosts: z.array(z.string()).optional(),
});
const contents = z.object({ pages: z.array(visit, 'expected a list of pages').min(1, 'holds no page') });

function readText(file: string): string {
  try {
    if (statSync(file).size > MAX_FILE_BYTES) throw new Error(`it is larger than ${MAX_FILE_BYTES / 2 ** 20} MiB`);
    const bytes = readFileSync(file);
    // PowerShell saves text as UTF-16.
    return iconv.decode(bytes, bytes[0] >= 0xfe || bytes.subarray(0, 2).includes(0) ? 'utf16' : 'utf8');
  } catch (error) {
    throw badInput(file, messageOf(error));
  }
}

function parseJson(file: string): { format?: unknown; version?: unknown } | null {
  const text = readText(file);
  if (text.trim() === '') throw badInput(file, `it is empty. ${REMEDY}`);
  try {
    return JSON.parse(text) as object | null;
  } catch (error) {
    throw badInput(file, `it is not valid JSON, or is cut short (${printable(messageOf(error))}). ${REMEDY}`);
  }
}

/** Reads the file of `--visits`. */
export function readVisits(file: string): RecordedVisit[] {
  const json = parseJson(file);
  if (json?.format !== FORMAT) throw badInput(file, `it is not a file of visits. ${REMEDY}`);
  if (json.version !== VERSION) {
    const found = printable(JSON.stringify(json.version ?? null).slice(0, 20));
    throw badInput(file, `it has version ${found}, and this sizeveil reads version ${VERSION}. ${REMEDY}`);
  }
  const result = contents.safeParse(json);
  if (result.success) return result.data.pages;
  const [{ path: place, message }] = result.error.issues;
  throw badInput(file, `${z.core.toDotPath(place)}: ${message}`);
}

/** A page on each line, in the order of their paths, so that two recordings can be compared. */
export async function writeVisits(file: string, visits: readonly RecordedVisit[]): Promise<void> {
  const lines = visits.toSorted((one, other) => (one.path < other.path ? -1 : 1)).map((each) => JSON.stringify(each));
  // A server may read the file at any moment.
  const draft = `${file}.${process.pid}.tmp`;
  try {
    await writeFile(draft, `{"format":"${FORMAT}","version":${VERSION},"pages":[\n${lines.join(',\n')}\n]}\n`);
    await rename(draft, file);
  } catch (error) {
    await rm(draft, { force: true });
    throw badInput(file, `it cannot be written: ${messageOf(error)}`);
  }
}
