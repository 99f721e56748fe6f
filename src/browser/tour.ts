import type { Browser } from 'playwright-core';
import { printable } from '../catalog/bad-input.js';
import { messageOf, SizeveilError } from '../errors.js';
import { shuffled } from '../observer/measured/tallies.js';
import { Reader, type PageView, type ReaderOptions } from './reader.js';
import type { BrowsedSite } from './site.js';

/** A visit is an arrival and so many clicks, so that the cache is as full as a real reader's. */
const CLICKS_PER_VISIT = 4;
const MAX_ATTEMPTS = 2;

export interface TourOptions extends Omit<ReaderOptions, 'listsLoads'> {
  readonly browserPath?: string;
  readonly maxTimeMs: number;
  readonly onProgress?: (done: number, total: number) => void;
}

/** One reader's two views of a page. */
export interface Opened {
  arrival?: PageView;
  click?: PageView;
}

/** What all readers have found out about the site. */
export class SiteNotes {
  /** By path, the pages that link to it. */
  readonly linkers = new Map<string, Set<string>>();
  /** By path, why a page could not be opened. */
  readonly failures = new Map<string, string>();
  /** Whether a script has taken over a click. Such a script may ignore a link that was added to the page. */
  hasRouter = false;

  constructor(readonly paths: readonly string[]) {
    for (const path of paths) this.linkers.set(path, new Set());
  }

  addLinks(from: string, links: readonly string[]): void {
    for (const link of links) if (link !== from) this.linkers.get(link)?.add(from);
  }
}

/** A reader who opens each page twice, in an order of its own: as an arrival, and by a click from another page. */
export class Tour {
  readonly opened = new Map<string, Opened>();
  readonly #attempts = new Map<string, number>();
  #reader: Reader | undefined;

  constructor(
    private readonly browser: Browser,
    private readonly site: BrowsedSite,
    private readonly options: ReaderOptions,
    private readonly notes: SiteNotes,
  ) {}

  /** Stops between pages once `isLate`. `onView` is called up to twice for each page. */
  async visit(paths: readonly string[], isLate: () => boolean, onView: () => void): Promise<void> {
    const order = shuffled(paths);
    const lacking = (kind: keyof Opened): string[] =>
      order.filter((path) => !this.notes.failures.has(path) && !this.opened.get(path)?.[kind]);
    const open = async (kind: keyof Opened, path: string): Promise<PageView | undefined> => {
      const view = await this.#open(kind, path);
      if (view && lacking(kind).includes(path)) {
        this.opened.set(path, { ...this.opened.get(path), [kind]: view });
        onView();
      }
      return view;
    };
    while (!isLate()) {
      const start = lacking('arrival').at(0) ?? this.#startFor(lacking('click').at(0));
      if (start === undefined) return;
      const visited = [start];
      let view = await open('arrival', start);
      while (view && visited.length <= CLICKS_PER_VISIT && !isLate()) {
        const wanted = lacking('click').filter((path) => !visited.includes(path));
        const next = this.#nextFrom(visited.at(-1)!, wanted);
        if (next === undefined) break;
        visited.push(next);
        view = await open('click', next);
      }
    }
  }

  async close(): Promise<void> {
    await this.#reader?.close().catch(() => {});
    this.#reader = undefined;
  }

  #linkersOf(path: string): string[] {
    return [...this.notes.linkers.get(path)!].filter((from) => !this.notes.failures.has(from));
  }

  /** A page from which to click to `path`. */
  #startFor(path: string | undefined): string | undefined {
    if (path === undefined) return undefined;
    const { paths, failures } = this.notes;
    return shuffled(this.#linkersOf(path)).at(0) ?? paths.find((other) => other !== path && !failures.has(other));
  }

  /** A page that `from` links to, or else one for which an added link is as good as a real one. */
  #nextFrom(from: string, wanted: readonly string[]): string | undefined {
    return (
      wanted.find((path) => this.notes.linkers.get(path)!.has(from)) ??
      wanted.find((path) => !this.notes.hasRouter || this.#linkersOf(path).length === 0)
    );
  }

  async #open(kind: keyof Opened, path: string): Promise<PageView | undefined> {
    try {
      if (!this.#reader) {
        this.#reader = await Reader.open(this.browser, this.site, this.options);
        // A profile's first connection resumes no TLS session, and so looks unlike all later ones.
        await this.#reader.arrive(path);
      }
      const view = await (kind === 'arrival' ? this.#reader.arrive(path) : this.#reader.click(path));
      this.notes.addLinks(path, view.links);
      this.notes.hasRouter ||= view.clientSide;
      return view;
    } catch (error) {
      if (!this.browser.isConnected()) throw new SizeveilError('SIZEVEIL_BAD_INPUT', 'the browser has stopped');
      // The tab may hang or have crashed.
      await this.close();
      this.#attempts.set(path, (this.#attempts.get(path) ?? 0) + 1);
      const cause = printable(messageOf(error).split('\n', 1)[0]).replace(/^page\.\w+: | at http\S+$/g, '');
      if (this.#attempts.get(path)! >= MAX_ATTEMPTS) this.notes.failures.set(path, cause);
      return undefined;
    }
  }
}
