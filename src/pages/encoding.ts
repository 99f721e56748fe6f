/** Browsers look this far for a declared encoding. */
const PRESCAN_BYTES = 1024;
const CHARSET = /charset\s*=\s*["']?([\w:.-]+)/i;
const DECLARATION = /<meta[^>]+charset\s*=\s*["']?([\w:.-]+)|^<\?xml[^>]+encoding\s*=\s*["']([\w:.-]+)/i;
const BYTE_ORDER_MARKS = Object.entries({ efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' });

/** A document as text in which every character stands at a known byte, so that a part of it can be replaced. */
export interface Source {
  /** Markup reads true. Other characters do only after `decode`. */
  readonly text: string;
  /** Unset for ISO-2022-JP, whose characters hold the bytes of markup. */
  readonly bytesPerCharacter: number | undefined;
  readonly decode: (part: string) => string;
  readonly encode: (ascii: string) => Buffer;
}

function known(label: string | undefined): string | undefined {
  try {
    return label && new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

export function encodingOf(bytes: Buffer, contentType: string): string {
  const start = bytes.toString('hex', 0, 3);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))?.[1];
  const [, inMeta, inXml] = DECLARATION.exec(bytes.toString('latin1', 0, PRESCAN_BYTES)) ?? [];
  // A declaration that reads as ASCII cannot be in UTF-16, whatever it says.
  const declared = known(inMeta ?? inXml)?.replace(/^utf-16.*/, 'utf-8');
  return marked ?? known(CHARSET.exec(contentType)?.[1]) ?? declared ?? 'utf-8';
}

export function sourceOf(bytes: Buffer, contentType: string): Source {
  const encoding = encodingOf(bytes, contentType);
  const asItIs = (part: string): string => part;
  if (encoding.startsWith('utf-16')) {
    const ordered = (units: Buffer): Buffer => (encoding === 'utf-16be' ? Buffer.from(units).swap16() : units);
    const text = ordered(bytes.subarray(0, bytes.length & ~1)).toString('utf16le');
    return { text, bytesPerCharacter: 2, decode: asItIs, encode: (ascii) => ordered(Buffer.from(ascii, 'utf16le')) };
  }
  const decoder = new TextDecoder(encoding);
  const encode = (ascii: string): Buffer => Buffer.from(ascii, 'latin1');
  if (encoding === 'iso-2022-jp') {
    return { text: decoder.decode(bytes), bytesPerCharacter: undefined, decode: asItIs, encode };
  }
  const decode = (part: string): string => (/[\x80-\xff]/.test(part) ? decoder.decode(encode(part)) : part);
  return { text: bytes.toString('latin1'), bytesPerCharacter: 1, decode, encode };
}
