import { badLine, quoted } from '../bad-input.js';

export type DecimalMark = '.' | ',';

const PLAIN = /^\d+$/;
const BYTE_UNIT = /\s*(?:b|bytes?)$/i;
const LARGER_UNIT = /\d\s*[kmgt]i?b?$/i;
const SPACED_THOUSANDS = /(?<=\d)[ '’](?=\d{3}(?!\d))/g;
const SPELLINGS: Record<DecimalMark, RegExp> = {
  '.': /^\+?(?:\d+\.?\d*|\.\d+|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?)(?:e[+-]?\d+)?$/i,
  ',': /^\+?(?:\d+,?\d*|,\d+|[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?)(?:e[+-]?\d+)?$/i,
};
/** No size or weight needs more, and it keeps the patterns above quick. */
const MAX_NUMBER_LENGTH = 64;

/** The value of `text` where the decimal mark is a point, and where it is a comma. NaN where it has none. */
function readings(text: string): [point: number, comma: number] {
  if (text.length > MAX_NUMBER_LENGTH) return [NaN, NaN];
  const bare = text.normalize('NFKC').replace(BYTE_UNIT, '').replace(SPACED_THOUSANDS, '');
  return [
    SPELLINGS['.'].test(bare) ? Number(bare.replaceAll(',', '')) : NaN,
    SPELLINGS[','].test(bare) ? Number(bare.replaceAll('.', '').replace(',', '.')) : NaN,
  ];
}

export function isNumber(text: string): boolean {
  return readings(text).some(Number.isFinite);
}

interface Cell {
  readonly line: number;
  readonly text: string;
}

/** A column of sizes or weights. `1,234` is 1234 or 1.234 by what the other cells show, so it is settled last. */
export class NumberColumn {
  /** The first cell that can be read with one decimal mark only. */
  private evidence?: Cell & { mark: DecimalMark };
  private firstDoubt?: Cell;
  private readonly values: number[] = [];
  /** Pairs of an index and the value that it takes if the decimal mark is a comma. */
  private readonly doubts: number[] = [];

  constructor(
    private readonly file: string,
    private readonly name: 'size' | 'gzip size' | 'weight',
  ) {}

  get mark(): DecimalMark | undefined {
    return this.evidence?.mark;
  }

  /** The mark under which every doubtful cell is a whole number, where only one is. */
  get markForWholeNumbers(): DecimalMark | undefined {
    const isWhole = (read: (at: number) => number): boolean =>
      this.doubts.every((_, at) => at % 2 === 1 || Number.isInteger(read(at)));
    const point = isWhole((at) => this.values[this.doubts[at]]);
    const comma = isWhole((at) => this.doubts[at + 1]);
    if (point === comma) return undefined;
    return point ? '.' : ',';
  }

  add(text: string, line: number): void {
    if (PLAIN.test(text)) {
      this.values.push(Number(text));
      return;
    }
    const [point, comma] = readings(text);
    if (Number.isNaN(point) && Number.isNaN(comma)) throw badLine(this.file, line, this.whyNoNumber(text));
    if (Number.isNaN(point)) this.witness({ line, text, mark: ',' });
    else if (Number.isNaN(comma)) this.witness({ line, text, mark: '.' });
    else if (point !== comma) {
      this.firstDoubt ??= { line, text };
      this.doubts.push(this.values.length, comma);
    }
    this.values.push(Number.isNaN(point) ? comma : point);
  }

  addUnknown(): void {
    this.values.push(NaN);
  }

  /** The values. `fallback` is the mark to go by if no cell of this column shows one. */
  finish(fallback: DecimalMark | undefined): number[] {
    const mark = this.mark ?? fallback;
    if (this.firstDoubt && !mark) {
      const { line, text } = this.firstDoubt;
      const [whole, fraction] = text.split(/[.,]/);
      const fix = `write ${whole}${fraction} or ${whole}.${fraction}0`;
      throw badLine(this.file, line, `the ${this.name} ${quoted(text)} may have thousands or decimals; ${fix}`);
    }
    if (mark === ',') {
      for (let at = 0; at < this.doubts.length; at += 2) this.values[this.doubts[at]] = this.doubts[at + 1];
    }
    return this.values;
  }

  private witness(cell: Cell & { mark: DecimalMark }): void {
    const first = (this.evidence ??= cell);
    if (first.mark === cell.mark) return;
    const other = `${quoted(first.text)} on line ${first.line}`;
    throw badLine(
      this.file,
      cell.line,
      `the ${this.name} ${quoted(cell.text)} and ${other} use different decimal marks`,
    );
  }

  private whyNoNumber(text: string): string {
    if (text === '') return `the ${this.name} is missing`;
    const subject = `the ${this.name} ${quoted(text)}`;
    if (/^[-−]/.test(text) && isNumber(text.slice(1))) return `${subject} is negative`;
    if (this.name !== 'weight' && LARGER_UNIT.test(text))
      return `${subject} is rounded; give the exact number of bytes`;
    return `${subject} is not a number`;
  }
}
