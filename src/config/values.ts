const BYTE_UNITS = { '': 1, b: 1, kb: 1e3, mb: 1e6, gb: 1e9, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30 };
const DURATION_UNITS = { ms: 1, s: 1e3, m: 60e3, h: 3600e3, d: 86_400e3 };

function withUnit(text: string, units: Record<string, number>, expected: string): number {
  const [, digits, unit] = /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z%]*)$/i.exec(text.trim()) ?? [];
  const scale = Object.entries(units).find(([name]) => name === unit?.toLowerCase())?.[1];
  if (scale === undefined) throw new RangeError(`expected ${expected}, not ${JSON.stringify(text)}`);
  return Number(digits) * scale;
}

/** `5%` and `0.05` both give 0.05. A bare 5 could mean either, so it is refused. */
export function parsePercent(text: string): number {
  const expected = 'a share such as 5%';
  if (text.trim().endsWith('%')) return withUnit(text, { '%': 1 }, expected) / 100;
  const share = withUnit(text, { '': 1 }, expected);
  if (share >= 1) throw new RangeError(`${text} is ambiguous: write ${text}% or ${share * 100}%`);
  return share;
}

export function parseBytes(text: string): number {
  const bytes = withUnit(text, BYTE_UNITS, 'bytes such as 512, 4KB or 32MiB');
  if (/^[\d.]+$/.test(text.trim()) && !Number.isInteger(bytes)) throw new RangeError(`${text} is not a whole number`);
  return Math.round(bytes);
}

/** In milliseconds. */
export function parseDuration(text: string): number {
  return Math.round(withUnit(text, DURATION_UNITS, 'a duration such as 30s, 10m or 7d'));
}
