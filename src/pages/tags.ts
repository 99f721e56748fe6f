import { Parser, QuoteType, Tokenizer } from 'htmlparser2';
import type { Source } from './encoding.js';

/** From the first character of an attribute's value to the one past its last, without its quotes. */
export interface Span {
  readonly start: number;
  readonly end: number;
  readonly quoted: boolean;
}

const MAX_ATTRIBUTES = 1_000;

export class Tag {
  readonly spans = new Map<string, Span>();

  constructor(
    readonly name: string,
    /** Where its `<` is. */
    readonly start: number,
    private readonly source: Source,
  ) {}

  /** An attribute as a browser reads it. */
  get(name: string): string | undefined {
    const span = this.spans.get(name);
    if (!span) return undefined;
    let value = this.source.decode(this.source.text.slice(span.start, span.end));
    if (value.includes('&')) {
      const markup = `<a b="${value.replaceAll('"', '&quot;')}">`;
      new Parser({ onattribute: (_, decoded) => (value = decoded) }).end(markup);
    }
    return value;
  }
}

export interface TagHandler {
  open(tag: Tag): void;
  close(name: string): void;
  /** The content of a `<style>`. */
  style(css: string): void;
  /** The content of a `<script>`. */
  script(code: string): void;
}

const ignore = (): void => {};
export const IGNORED_TOKENS = {
  onattribentity: ignore,
  oncomment: ignore,
  ondeclaration: ignore,
  onend: ignore,
  onprocessinginstruction: ignore,
  ontextentity: ignore,
};

/** Inside these, `<title>`, `<style>` and `<script>` hold markup, and `/>` closes an element. */
const FOREIGN = new Set(['svg', 'math']);
/** These end an `<svg>` that was left open (HTML, section 13.2.6.5). They are the common ones. */
const LEAVES_FOREIGN = /^(?:b|body|br|code|div|em|h[1-6]|hr|i|img|li|meta|ol|p|pre|span|strong|table|ul)$/;

/** The tokenizer alone gives each value's place, and takes linear time however deep the elements nest. */
export function walkTags(source: Source, xmlMode: boolean, handler: TagHandler): void {
  const nameAt = (start: number, end: number): string => source.text.slice(start, end).toLowerCase();
  let tag = new Tag('', 0, source);
  let attribute = '';
  let value = { start: 0, end: 0 };
  let inside = '';
  let foreignDepth = 0;
  const open = (): void => {
    inside = tag.name;
    if (FOREIGN.has(tag.name)) foreignDepth++;
    else if (foreignDepth > 0 && LEAVES_FOREIGN.test(tag.name)) foreignDepth = 0;
    handler.open(tag);
  };
  const close = (name: string): void => {
    if (FOREIGN.has(name) && foreignDepth > 0) foreignDepth--;
    inside = '';
    handler.close(name);
  };
  const text = (start: number, end: number): void => {
    if (inside === 'style' || inside === 'script') handler[inside](source.decode(source.text.slice(start, end)));
  };
  const tokenizer = new Tokenizer(
    { xmlMode, decodeEntities: false },
    {
      ...IGNORED_TOKENS,
      onopentagname: (start, end) => (tag = new Tag(nameAt(start, end), start - 1, source)),
      onattribname(start, end) {
        attribute = nameAt(start, end);
        value = { start: end, end };
      },
      onattribdata: (start, end) => (value = { start, end }),
      onattribend(quote) {
        if (tag.spans.size < MAX_ATTRIBUTES && !tag.spans.has(attribute))
          tag.spans.set(attribute, { ...value, quoted: quote > QuoteType.Unquoted });
      },
      onopentagend: open,
      onselfclosingtag() {
        open();
        if (xmlMode || foreignDepth > 0) close(tag.name);
      },
      isInForeignContext: () => foreignDepth > 0,
      onclosetag: (start, end) => close(nameAt(start, end)),
      ontext: text,
      oncdata: (start, end, closing) => text(start, end - closing),
    },
  );
  tokenizer.write(source.text);
  tokenizer.end();
}
