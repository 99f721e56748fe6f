import { printable, quoted } from '../../catalog/bad-input.js';
import { decodePath } from '../../catalog/key.js';
import { messageOf } from '../../errors.js';
import { urlUnder } from '../../pages/addresses.js';
import { rootOf, type HttpSpec } from '../spec.js';
import { escapesRoot } from '../target.js';
import { Connections } from './connections.js';
import { lookAt, type Finding } from './finding.js';
import { fetchRobots, pathsInSitemaps, type Robots } from './guides.js';
import type { CrawlOptions } from './options.js';

/** Addresses of every kind, for each page that the limit allows: images, downloads, redirects and dead links. */
const ADDRESSES_PER_PAGE = 50;
/** Most servers refuse a longer one. */
const MAX_PATH_LENGTH = 8_000;

export interface Crawled {
  /** By decoded path and query, sorted. `asked` is the spelling that was sent. */
  readonly findings: ReadonlyMap<string, Finding & { readonly asked: string }>;
  /** What the listing lacks, and why. */
  readonly warnings: string[];
  readonly robots: Robots;
}

export interface CrawlRequest extends CrawlOptions {
  /** Whether a plain response would be compressed on its way. */
  readonly compress: boolean;
  /** The last crawl, whose objects are asked for only if they have changed. */
  readonly earlier?: Crawled;
  /** `total` grows as links are found. */
  readonly onProgress?: (done: number, total: number) => void;
}

class Crawl {
  readonly #findings = new Map<string, Finding & { asked: string }>();
  readonly #seen = new Set<string>();
  /** What pages load goes first, so that the pages of a crawl that is cut short are whole. */
  readonly #loads = new Set<string>();
  readonly #links = new Set<string>();
  readonly #failures: string[] = [];
  #pages = 0;
  #openLinks = 0;
  #done = 0;
  #forbidden = 0;
  #overflowed = false;

  constructor(
    private readonly connections: Connections,
    private readonly root: URL,
    private readonly robots: Robots,
    private readonly request: CrawlRequest,
  ) {}

  async run(): Promise<Crawled> {
    const { connections, root, robots, request } = this;
    this.#add('/', this.#links);
    // One more than the limit, so that a site which is over it is said to be.
    for (const path of await pathsInSitemaps(connections, root, robots, request.maxPages + 1)) {
      this.#add(path, this.#links);
    }
    const running = new Set<Promise<unknown>>();
    for (;;) {
      const work = running.size < request.connections ? this.#next() : undefined;
      if (work) {
        const tracked: Promise<unknown> = work.then(() => running.delete(tracked));
        running.add(tracked);
      } else if (running.size > 0) await Promise.race(running);
      else break;
    }
    const findings = new Map([...this.#findings].sort(([one], [other]) => (one < other ? -1 : 1)));
    if (![...findings.values()].some(({ kind }) => kind === 'object')) throw new Error(this.#whyEmpty());
    return { findings, warnings: this.#warnings(), robots };
  }

  #add(path: string, queue: Set<string>): void {
    const key = decodePath(path);
    if (queue === this.#loads && this.#links.delete(path)) queue.add(path);
    if (this.#seen.has(key) || path.length > MAX_PATH_LENGTH || escapesRoot(decodePath(path.split('?', 1)[0]))) return;
    if (this.#seen.size >= ADDRESSES_PER_PAGE * this.request.maxPages) return void (this.#overflowed = true);
    this.#seen.add(key);
    if (this.robots.allows(urlUnder(this.root, path))) queue.add(path);
    else this.#forbidden++;
  }

  #next(): Promise<unknown> | undefined {
    for (const path of this.#loads) {
      this.#loads.delete(path);
      return this.#visit(path, this.#loads);
    }
    if (this.#pages + this.#openLinks >= this.request.maxPages) return undefined;
    for (const path of this.#links) {
      this.#links.delete(path);
      this.#openLinks++;
      return this.#visit(path, this.#links).then(() => this.#openLinks--);
    }
    return undefined;
  }

  async #visit(path: string, queue: Set<string>): Promise<void> {
    const { connections, root, request } = this;
    const key = decodePath(path);
    const earlier = request.earlier?.findings.get(key);
    // A server that fails for a moment must not take its objects out of the scheme.
    const finding = await lookAt(connections, root, path, earlier, request.compress).catch((error: unknown) => {
      if (!connections.spent) this.#failures.push(`${quoted(key)}: ${printable(messageOf(error))}`);
      return earlier;
    });
    if (finding) this.#findings.set(key, { ...finding, asked: path });
    if (finding?.kind === 'redirect' && finding.path) this.#add(finding.path, queue);
    if (finding?.kind === 'object') {
      if (finding.isPage) this.#pages++;
      // A frame may hold a frame without end.
      const loads = this.#pages > request.maxPages ? this.#links : this.#loads;
      for (const load of finding.outline?.loads ?? []) this.#add(load, loads);
      for (const link of finding.outline?.links ?? []) this.#add(link, finding.isPage ? this.#links : loads);
    }
    request.onProgress?.(++this.#done, this.#seen.size - this.#forbidden);
  }

  #whyEmpty(): string {
    const last = [...this.#findings.values()].find((found) => found.kind === 'redirect' && !found.path);
    const start = this.#findings.get('/');
    if (last?.kind === 'redirect') return `it redirects to ${printable(last.address)}; give that address instead`;
    if (start?.kind === 'nothing') return `${this.root.href} answered ${start.status}, and no sitemap names a page`;
    if (this.#forbidden > 0) return 'robots.txt forbids it; on a site of your own, add --ignore-robots';
    return this.#failures[0] ?? this.#warnings()[0] ?? 'its redirects go round in a circle';
  }

  #warnings(): string[] {
    const { maxPages, maxBytes, maxTimeMs } = this.request;
    const { spent, delayMs } = this.connections;
    const warnings: string[] = [];
    const stopped = (limit: string): number =>
      warnings.push(`The crawl stopped at its limit of ${limit}, so the rest of the site is left out.`);
    const delay = delayMs > 0 ? `, with the Crawl-delay of ${delayMs / 1000} s that robots.txt asks for` : '';
    if (spent === 'time') stopped(`${maxTimeMs / 1000} s (--crawl-time)${delay}`);
    else if (spent === 'bytes') stopped(`${maxBytes} bytes (--crawl-bytes)`);
    else if (this.#links.size > 0) stopped(`${maxPages} pages (--crawl-pages)`);
    else if (this.#overflowed) stopped(`${ADDRESSES_PER_PAGE} addresses for each of ${maxPages} pages (--crawl-pages)`);
    if (this.#forbidden > 0) {
      warnings.push(`robots.txt kept the crawl from ${this.#forbidden} of the addresses; --ignore-robots reads them.`);
    }
    if (this.#failures.length > 0) {
      warnings.push(`${this.#failures.length} of the crawl's requests failed, such as ${this.#failures[0]}.`);
    }
    return warnings;
  }
}

/** Finds what a site serves under its address, by its sitemaps and links. */
export async function crawl(spec: HttpSpec, request: CrawlRequest): Promise<Crawled> {
  const root = rootOf(spec);
  const connections = new Connections(spec, request);
  try {
    const robots = await fetchRobots(connections, root, request.obeyRobots);
    connections.delayMs = robots.delayMs;
    return await new Crawl(connections, root, robots, request).run();
  } finally {
    await connections.close();
  }
}
