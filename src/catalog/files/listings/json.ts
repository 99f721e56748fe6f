import { pipeline } from 'node:stream/promises';
import { parser, type Token } from 'stream-json/parser.js';
import { messageOf, SizeveilError } from '../../../errors.js';
import { badInput, printable, quoted } from '../../bad-input.js';
import { fieldName } from '../field-name.js';
import { keyOf } from '../merge-rows.js';
import { ARCHIVED, keyOfName, type LeftOut, Listing, type Reading } from './listing.js';

type Scalar = string | number | boolean;

/** An object or an array that is being read. */
interface Frame {
  /** The field that holds it, or that holds the array around it. */
  readonly holder: string;
  /** An array's values are kept as a row's key, size and weight. */
  readonly fields: Map<string, Scalar>;
  readonly isArray: boolean;
  /** The field whose value comes next. */
  next: string;
}

// The first that an entry has is taken.
const KEY_FIELDS = ['key', 'path', 'pathname', 'filepath', 'url', 'uri', 'href', 'name', 'filename', 'file'];
const URL_FIELDS = ['url', 'uri', 'href'];
const SIZE_FIELDS = ['size', 'bytes', 'contentlength', 'filesize', 'sizebytes', 'length'];
const WEIGHT_FIELDS = ['weight', 'popularity', 'downloads', 'hits', 'requests', 'views', 'count'];
/** Their fields count as the entry's own. */
const INLINED = new Set(['properties', 'restorestatus']);
const NEXT_PAGE_FIELDS = ['nexttoken', 'nextcontinuationtoken', 'nextpagetoken', 'istruncated'];
const ROW = ['key', 'size', 'weight'];
/** An entry has a few dozen. This bounds the memory that one huge object takes. */
const MAX_FIELDS = 256;
const MAX_VALUE_LENGTH = 1 << 20;

/** A comment or a code fence on a line of its own. No line of JSON starts so. */
const ASIDE = /(?<=^|\n)[ \t]*(?:```|\/\/|#)[^\n]*/g;

export const looksLikeJson = (start: string): boolean => /^\s*(?:\{\s*["}]|\[\s*[{[\]])/.test(start.replace(ASIDE, ''));

async function* withoutAsides(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let startsLine = true;
  for await (const piece of pieces) {
    yield piece.replace(ASIDE, (aside, at: number) => (at === 0 && !startsLine ? aside : ''));
    startsLine = piece.endsWith('\n');
  }
}

function whyNoObject(fields: ReadonlyMap<string, Scalar>, holder: string): LeftOut | undefined {
  const type = String(fields.get('type'));
  if (holder === 'deletemarkers' || fields.get('isdeletemarker') === true) return 'delete marker';
  if (fields.get('islatest') === false || fields.has('timedeleted')) return 'old version';
  if (
    fields.get('isdir') === true ||
    fields.get('isdirectory') === true ||
    /^(?:d|dir|directory|folder|tree)$/i.test(type)
  )
    return 'folder';
  if (fields.get('issymlink') === true || /^(?:sym)?link$/i.test(type)) return 'link';
  // Google's ARCHIVE class can be read at once.
  const isGoogle = fields.has('metageneration');
  const tier = String(fields.get('storageclass') ?? fields.get('tier') ?? fields.get('blobtier'));
  return ARCHIVED.test(tier) && !isGoogle && !fields.has('restoreexpirydate') ? 'archived object' : undefined;
}

/** Finds the entries in a stream of tokens: whatever has a key and a size, at the top or in any array. */
class JsonEntries {
  readonly #listing: Listing;
  readonly #open: Frame[] = [];
  /** The holders that have a whole entry. One with half an entry is at fault only if it is among them. */
  readonly #holders = new Set<string>();
  readonly #faults = new Map<string, string>();
  count = 0;
  #lastKey?: string;
  #hasNextPage = false;

  constructor(private readonly file: string) {
    this.#listing = new Listing(file, 'entry');
  }

  take(token: Token): void {
    const frame = this.#open.at(-1);
    if (token.name === 'startObject' || token.name === 'startArray') {
      const holder = frame?.isArray ? frame.holder : (frame?.next ?? '');
      this.#open.push({ holder, fields: new Map(), isArray: token.name === 'startArray', next: '' });
    } else if (token.name === 'endObject' || token.name === 'endArray') {
      this.#close(this.#open.pop()!);
    } else if (token.name === 'keyValue') {
      frame!.next = fieldName(token.value);
    } else if (frame && 'value' in token && token.value !== null && frame.fields.size < MAX_FIELDS) {
      const name = frame.isArray ? (ROW[frame.fields.size] ?? '') : frame.next;
      frame.fields.set(name, token.name === 'numberValue' ? Number(token.value) : token.value);
    }
  }

  finish(): Reading {
    for (const [holder, fault] of this.#faults) {
      if (this.#holders.has(holder) || this.#holders.size === 0) throw badInput(this.file, fault);
    }
    if (this.count === 0) {
      throw badInput(this.file, 'this JSON lists no objects; give entries like {"path": "/a.jpg", "size": 48211}');
    }
    if (this.#hasNextPage)
      this.#listing.warnings.push('The listing is one page of several, so objects are missing. List them all.');
    return this.#listing.finish('a listing in JSON');
  }

  #close({ holder, fields, isArray }: Frame): void {
    const parent = this.#open.at(-1);
    if (!parent) this.#hasNextPage = NEXT_PAGE_FIELDS.some((name) => fields.get(name));
    if (holder === 'commonprefixes' && fields.has('prefix')) {
      throw badInput(
        this.file,
        `it leaves out what is in ${quoted(String(fields.get('prefix')))}; list without a delimiter`,
      );
    }
    if (fields.get('status') === 'error')
      throw badInput(this.file, 'the tool that wrote it reported an error; list again');
    if (parent && !parent.isArray) {
      if (INLINED.has(holder))
        for (const [name, value] of fields) if (!parent.fields.has(name)) parent.fields.set(name, value);
    } else if (!isArray || (parent && typeof fields.get('key') === 'string' && !fields.has(''))) {
      this.#add(fields, holder);
    }
  }

  #add(fields: ReadonlyMap<string, Scalar>, holder: string): void {
    const keyField = KEY_FIELDS.find((name) => typeof fields.get(name) === 'string');
    const [size, weight] = [SIZE_FIELDS, WEIGHT_FIELDS].map((names) =>
      fields.get(names.find((field) => fields.has(field)) ?? '-'),
    );
    if (keyField === undefined) {
      if (size !== undefined) this.#suspect(holder, `entry ${this.count + 1} has a size but no key, path, url or name`);
      return;
    }
    const name = fields.get(keyField) as string;
    const key = this.#keyOf(name, keyField);
    // mc lists the versions of a key together, the latest first.
    const isOlder = fields.has('versionordinal') && key === this.#lastKey;
    const reason = isOlder ? 'old version' : whyNoObject(fields, holder);
    this.#lastKey = key;
    if (!reason && size === undefined) return this.#suspect(holder, `the entry ${quoted(name)} has no size`);
    this.count++;
    if (reason) return this.#listing.leaveOut(reason, name);
    this.#holders.add(holder);
    this.#listing.add(
      this.count,
      name && key,
      this.#number('size', size!),
      weight === undefined ? undefined : this.#number('weight', weight),
    );
  }

  #suspect(holder: string, fault: string): void {
    if (!this.#faults.has(holder) && this.#faults.size < MAX_FIELDS) this.#faults.set(holder, fault);
  }

  #keyOf(name: string, field: string): string {
    // In a tree of entries, a bare name is within the folders around it. The outermost is the one that was listed.
    const around =
      field === 'name' && !name.includes('/')
        ? this.#open.filter(({ fields }) => whyNoObject(fields, '') === 'folder')
        : [];
    const path = [...around.slice(1).map(({ fields }) => fields.get('name')), name].join('/');
    return URL_FIELDS.includes(field) || /^(?:\/|https?:\/\/)/i.test(path)
      ? keyOf(path)
      : keyOfName(path.replace(/^(?:s3|gs):\/\/[^/]+/, ''));
  }

  /** Google writes numbers as text. */
  #number(role: string, value: Scalar): number {
    if (typeof value === 'number' || /^\d+(?:\.\d{1,2}|\.\d{4,})?$/.test(String(value).trim())) return Number(value);
    throw badInput(`${this.file}, entry ${this.count}`, `the ${role} ${quoted(String(value))} is not a plain number`);
  }
}

/** Streams one JSON value, or several in a row, such as lines of JSON or pages that were joined. */
export async function readJsonListing(file: string, pieces: AsyncIterable<string>): Promise<Reading> {
  const entries = new JsonEntries(file);
  const tokens = parser.asStream({ jsonStreaming: true, streamValues: false, maxPackedLength: MAX_VALUE_LENGTH });
  tokens.on('data', (token: Token) => {
    try {
      if (!tokens.destroyed) entries.take(token);
    } catch (error) {
      tokens.destroy(error as Error);
    }
  });
  try {
    await pipeline(withoutAsides(pieces), tokens);
  } catch (error) {
    if (error instanceof SizeveilError) throw error;
    throw badInput(
      file,
      `the JSON is damaged or cut short after entry ${entries.count}: ${printable(messageOf(error))}`,
    );
  }
  return entries.finish();
}
