import { lookup } from 'mime-types';
import { printable, quoted } from '../../catalog/bad-input.js';
import { messageOf } from '../../errors.js';
import { decodePath, withoutQuery } from '../../http/target.js';
import { PageFilter } from '../../pages/patterns.js';
import { isVariantLink } from '../../pages/real-pages.js';
import type { Robots } from '../../pages/robots.js';
import { rootOf, type HttpSpec } from '../spec.js';
import { Connections, MAX_REDIRECTS } from './connections.js';
import { lookAt, type Finding, type FoundObject } from './finding.js';
import { Frontier, type Rank } from './frontier.js';
import { fetchRobots, fetchSitemaps, type Sitemaps } from './guides.js';
import type { CrawlOptions } from './options.js';
import { findPublicRoot } from './public-name.js';

/** Addresses of every kind, for each page that the limit allows: images, downloads, redirects and dead links. */
const ADDRESSES_PER_PAGE = 50;

export interface Crawled {
  /** Under the name that the site gives itself. */
  readonly root: URL;
  /** By decoded path and query, sorted. `asked` is the spelling that was sent. */
  readonly findings: ReadonlyMap<string, Finding & { readonly asked: string }>;
  /** How each key was found. */
  readonly ranks: ReadonlyMap<string, Rank>;
  /** The keys of links that a limit kept it from. */
  readonly unread: readonly string[];
  /** What the listing lacks, and why. */
  readonly warnings: string[];
  readonly robots: Robots;
  readonly sitemaps: Sitemaps;
  readonly filter: PageFilter;
}

export interface CrawlRequest extends CrawlOptions {
  /** Whether a plain response would be compressed on its way. */
  readonly compress: boolean;
  /** Paths that no link may lead to, as those that a browser was seen to fetch. */
  readonly seeds?: { readonly links: Iterable<string>; readonly loads: Iterable<string> };
  /** The last crawl, whose objects are asked for only if they have changed. */
  readonly earlier?: Crawled;
  /** `total` grows as links are found. */
  readonly onProgress?: (done: number, total: number) => void;
}

/** Whether a link's name shows that it is a download, which `--include` is not about. */
const namesFile = (path: string): boolean =>
  !/html|php|^$/.test(lookup(withoutQuery(path).replace(/^.*\//, '/')) || '');

class Crawl {
  readonly #findings = new Map<string, Finding & { asked: string }>();
  readonly #frontier: Frontier;
  readonly #filter: PageFilter;
  readonly #failures: string[] = [];
  readonly #unread: string[] = [];
  /** By path: how many cookies were sent with each request that was redirected. */
  readonly #redirected = new Map<string, number>();
  /** Where the crawl starts, and where that redirects to. */
  readonly #fronts: Set<string>;
  #pages = 0;
  #openLinks = 0;
  #done = 0;
  #forbidden = 0;

  constructor(
    private readonly connections: Connections,
    private readonly root: URL,
    private readonly robots: Robots,
    private readonly request: CrawlRequest,
  ) {
    this.#fronts = new Set([request.start ?? '/', '/']);
    this.#frontier = new Frontier(ADDRESSES_PER_PAGE * request.maxPages);
    this.#filter = new PageFilter(request.patterns, decodePath(root.pathname).slice(0, -1));
  }

  async run(): Promise<Crawled> {
    const { connections, root, robots, request } = this;
    const frontier = this.#frontier;
    for (const path of this.#fronts) frontier.add(path, 'link');
    const wants = (path: string): boolean => this.#mayFollow(path);
    // One more than the limit, so that a site which is over it is said to be.
    const wanted = { maxPaths: request.maxPages + 1, wants, earlier: request.earlier?.sitemaps };
    const sitemaps = await fetchSitemaps(connections, root, robots, wanted);
    for (const { pages } of sitemaps.byPath.values()) for (const path of pages) frontier.add(path, 'link');
    for (const path of request.seeds?.links ?? []) if (wants(path)) frontier.add(path, 'link');
    for (const path of request.seeds?.loads ?? []) frontier.add(path, 'load');

    const running = new Set<Promise<unknown>>();
    for (;;) {
      const work = running.size < request.connections ? this.#next(running.size === 0) : undefined;
      if (work) {
        const tracked: Promise<unknown> = work.then(() => running.delete(tracked));
        running.add(tracked);
      } else if (running.size > 0) await Promise.race(running);
      else if (!this.#retryWithCookies()) break;
    }
    const findings = new Map([...this.#findings].sort(([one], [other]) => (one < other ? -1 : 1)));
    const warnings = this.#warnings(sitemaps);
    if (![...findings.values()].some(({ kind }) => kind === 'object')) throw new Error(this.#whyEmpty(warnings));
    const unread = [...this.#unread, ...frontier.unread];
    return { root, findings, ranks: frontier.ranks, unread, warnings, robots, sitemaps, filter: this.#filter };
  }

  #mayFollow(path: string): boolean {
    const key = decodePath(path);
    return this.#filter.admits(key) || (namesFile(path) && !this.#filter.excludes(key));
  }

  /** Variants go one at a time and last, so that which of them are read does not depend on timing. */
  #next(isIdle: boolean): Promise<unknown> | undefined {
    const load = this.#frontier.take('load');
    if (load) return this.#visit(load);
    if (this.#pages + this.#openLinks >= this.request.maxPages) return undefined;
    const link = this.#frontier.take('link') ?? (isIdle ? this.#frontier.take('variant') : undefined);
    if (!link) return undefined;
    this.#openLinks++;
    return this.#visit(link).then(() => this.#openLinks--);
  }

  /** Some sites set a cookie and send the reader back, and answer only then. */
  #retryWithCookies(): boolean {
    const stale = [...this.#redirected].filter(([, sent]) => sent < this.connections.cookieCount);
    for (const [path] of stale) this.#frontier.askAgain(path);
    for (const [path] of stale) this.#redirected.delete(path);
    this.#done -= stale.length;
    return stale.length > 0;
  }

  /** A server that fails for a moment, or a crawl that runs out of time, must not take objects out of the scheme. */
  async #find(path: string, key: string): Promise<Finding | undefined> {
    const { connections, root, request } = this;
    const earlier = request.earlier?.findings.get(key);
    if (!connections.spent) {
      if (!this.robots.allows(root.pathname + path.slice(1))) return void this.#forbidden++;
      const cookies = connections.cookieCount;
      try {
        const finding = await lookAt(connections, root, path, earlier, request.compress);
        if (finding.kind === 'redirect') this.#redirected.set(path, cookies);
        return finding;
      } catch (error) {
        if (!connections.spent) this.#failures.push(`${quoted(key)}: ${printable(messageOf(error))}`);
      }
    }
    if (!earlier && connections.spent && this.#frontier.ranks.get(key) === 'link') this.#unread.push(key);
    return earlier;
  }

  async #visit(path: string): Promise<void> {
    const key = decodePath(path);
    const finding = await this.#find(path, key);
    if (finding) this.#findings.set(key, { ...finding, asked: path });
    if (finding?.kind === 'object') this.#followFrom(path, finding);
    else if (finding?.kind === 'redirect' && finding.path && !this.#filter.excludes(decodePath(finding.path))) {
      if (this.#fronts.has(path)) this.#fronts.add(finding.path);
      this.#frontier.add(finding.path, this.#frontier.ranks.get(key)!);
    }
    this.request.onProgress?.(++this.#done, this.#frontier.ranks.size);
  }

  #followFrom(path: string, { isPage, outline, named = [] }: FoundObject): void {
    const frontier = this.#frontier;
    if (isPage) this.#pages++;
    // A frame may hold a frame without end.
    const loadRank = this.#pages > this.request.maxPages ? 'link' : 'load';
    const loads = [outline?.loads ?? [], named, isPage ? [] : (outline?.links ?? [])].flat();
    for (const load of loads) frontier.add(load, loadRank);
    for (const link of isPage ? (outline?.links ?? []) : []) {
      if (!this.#mayFollow(link)) continue;
      const isVariant =
        isVariantLink(path, link, this.#fronts.has(path)) && !this.#filter.namesQueryOf(decodePath(link));
      const isNew = frontier.add(link, isVariant ? 'variant' : 'link');
      if (isNew && !isVariant && !outline!.noindex) frontier.noteFruit(path);
    }
  }

  #whyEmpty(warnings: readonly string[]): string {
    const { root, request } = this;
    const last = [...this.#findings.values()].find(leadsAway);
    const start = this.#findings.get(decodePath(request.start ?? '/'));
    if (last?.kind === 'redirect') return `it redirects to ${printable(last.address)}; give that address instead`;
    if (start?.kind === 'nothing') {
      return `${root.href}${start.asked.slice(1)} answered ${start.status}, and no sitemap names a page`;
    }
    if (this.#forbidden > 0) return 'robots.txt forbids it; on a site of your own, add --ignore-robots';
    if (request.patterns?.exclude?.length && this.#failures.length === 0)
      return '--exclude leaves no page to start from';
    return this.#failures[0] ?? warnings[0] ?? 'its redirects go round in a circle';
  }

  #warnings({ failures }: Sitemaps): string[] {
    const { maxPages, maxBytes, maxTimeMs } = this.request;
    const { spent, delayMs } = this.connections;
    const warnings: string[] = [];
    const stopped = (limit: string): number =>
      warnings.push(`The crawl stopped at its limit of ${limit}, so the rest of the site is left out.`);
    const delay = delayMs > 0 ? `, with the Crawl-delay of ${delayMs / 1000} s that robots.txt asks for` : '';
    if (spent === 'time') stopped(`${maxTimeMs / 1000} s (--crawl-time)${delay}`);
    else if (spent === 'bytes') stopped(`${maxBytes} bytes (--crawl-bytes)`);
    else if (this.#frontier.unread.length > 0) stopped(`${maxPages} pages (--crawl-pages)`);
    else if (this.#frontier.overflowed)
      stopped(`${ADDRESSES_PER_PAGE} addresses for each of ${maxPages} pages (--crawl-pages)`);
    if (this.#forbidden > 0) {
      warnings.push(`robots.txt kept the crawl from ${this.#forbidden} of the addresses; --ignore-robots reads them.`);
    }
    if (this.#failures.length > 0) {
      warnings.push(`${this.#failures.length} of the crawl's requests failed, such as ${this.#failures[0]}.`);
    }
    for (const { path, cause, known } of failures.slice(0, 1)) {
      const effect = known ? 'The pages that it named last time are used' : 'Pages that only it names are left out';
      warnings.push(`The sitemap ${quoted(path)} could not be read: ${cause}. ${effect}.`);
    }
    return warnings;
  }
}

/** The key that a path leads to, after any redirects on the site. */
export function finalKey(findings: Crawled['findings'], path: string, redirects = 0): string {
  const key = decodePath(path);
  const found = findings.get(key);
  const next = found?.kind === 'redirect' && redirects < MAX_REDIRECTS && found.path;
  return next ? finalKey(findings, next, redirects + 1) : key;
}

const leadsAway = (found: Finding | undefined): boolean => found?.kind === 'redirect' && !found.path;

/** Finds what a site serves under its address, by its sitemaps and links. */
export async function crawl(spec: HttpSpec, request: CrawlRequest): Promise<Crawled> {
  const connections = new Connections(spec, request);
  let mayAskFront = true;
  const crawlUnder = async (root: URL): Promise<Crawled> => {
    connections.root = root;
    const robots = await fetchRobots(connections, root, request.obeyRobots, request.earlier?.robots);
    connections.delayMs = robots.delayMs;
    mayAskFront = robots.allows(root.pathname);
    return new Crawl(connections, root, robots, request).run();
  };
  try {
    const tried = request.earlier?.root ?? rootOf(spec);
    const first = crawlUnder(tried);
    const frontLeadsAway = ({ findings }: Crawled): boolean => leadsAway(findings.get(finalKey(findings, '/')));
    const isAmiss = await first.then(frontLeadsAway).catch(() => mayAskFront);
    if (!isAmiss) return await first;
    const root = await findPublicRoot(connections, rootOf(spec)).catch(() => undefined);
    return await (root && root.href !== tried.href ? crawlUnder(root) : first);
  } finally {
    await connections.close();
  }
}
