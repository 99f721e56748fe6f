import { decodePath } from '../http/target.js';
import { withoutIndex } from './addresses.js';
import { matchesParts } from './wildcard.js';

/** Which addresses are the site's pages: `--include` and `--exclude`. Plain data. */
export interface Patterns {
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
}

/** `*` crosses slashes, so the globs' `**` means the same. `?` starts a query, and is no wildcard. */
function partsOf(pattern: string): string[] {
  const path = pattern.replace(/^https?:\/\/[^/]*/i, '').replace(/\\([?[\]()])/g, '$1') || '/';
  const anywhere = /^[/*]/.test(path) ? path : `*/${path}`;
  const whole = anywhere.length > 1 && anywhere.endsWith('/') ? `${anywhere}*` : anywhere;
  return whole
    .replace(/\/\*\*\/(?=\*)/g, '/')
    .split(/\*+/)
    .map(decodePath);
}

/** Applies the patterns to keys, and remembers which of them have matched. */
export class PageFilter {
  readonly #include: Map<string, string[]>;
  readonly #exclude: Map<string, string[]>;
  readonly #matched = new Set<string>();

  /** `prefix` is the path of the site's root, without a slash at its end. A pattern may start at either. */
  constructor(
    { include = [], exclude = [] }: Patterns = {},
    private readonly prefix = '',
  ) {
    [this.#include, this.#exclude] = [include, exclude].map(
      (list) => new Map(list.map((each) => [each, partsOf(each)])),
    );
  }

  excludes(key: string): boolean {
    return this.#matching(this.#exclude, key).length > 0;
  }

  /** Whether a key may be a page. */
  admits(key: string): boolean {
    const names = [...new Set([key, withoutIndex(key)])];
    const included = this.#include.size === 0 || names.some((name) => this.#matching(this.#include, name).length > 0);
    return !names.some((name) => this.excludes(name)) && included;
  }

  /** Whether the operator has said that pages with this query are real ones. */
  namesQueryOf(key: string): boolean {
    return this.#matching(this.#include, key).some((pattern) => pattern.includes('?'));
  }

  /** Whether an `--include` with no wildcard names this very key. */
  namesExactly(key: string): boolean {
    return this.#matching(this.#include, key).some((pattern) => this.#include.get(pattern)!.length === 1);
  }

  /** One for each pattern that has matched nothing so far. */
  warnings(): string[] {
    return Object.entries({ include: this.#include, exclude: this.#exclude }).flatMap(([flag, patterns]) =>
      [...patterns.keys()]
        .filter((pattern) => !this.#matched.has(pattern))
        .map(
          (pattern) =>
            `--${flag} ${JSON.stringify(pattern)} matches no address. A pattern must match the whole path and query, and * stands for any text.`,
        ),
    );
  }

  #matching(patterns: Map<string, string[]>, key: string): string[] {
    const matching: string[] = [];
    for (const [pattern, parts] of patterns) {
      if (!matchesParts(parts, key) && !matchesParts(parts, this.prefix + key)) continue;
      matching.push(pattern);
      this.#matched.add(pattern);
    }
    return matching;
  }
}
