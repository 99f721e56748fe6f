import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, CDPSession, Page, Request } from 'playwright-core';
import { cookiesIn } from '../http/cookies.js';
import { withoutHeaders } from '../http/headers.js';
import type { Trace } from '../observer/measured/clues.js';
import type { RecordedLoad } from '../visits/visits-file.js';
import { watchLoads } from './loads.js';
import { clickScript, finishLoadingScript, type LoadedPage } from './page-scripts.js';
import type { BrowsedSite } from './site.js';
import { BrowserTap } from './tap.js';

const DEFAULT_QUIET_MS = 50;
const DEFAULT_TIMEOUT_MS = 30_000;
/** A body that is still open after this much silence is a stream, or one that no script reads. */
const OPEN_BODY_QUIET_MS = 500;
/** A script may work for a while between two fetches, so a page that has any must be silent so many times as long. */
const SCRIPT_QUIET_FACTOR = 4;
/** A page that polls never falls silent. */
const MAX_SETTLING_MS = 10_000;
const POLL_MS = 10;

export interface ReaderOptions {
  /** A page has ended once the connection has been silent for this long. */
  readonly quietMs?: number;
  /** The longest that one page may take. */
  readonly timeoutMs?: number;
  readonly listsLoads?: boolean;
}

/** What came of opening one page. */
export interface PageView {
  readonly trace: Trace;
  /** Empty without `listsLoads`. */
  readonly loads: readonly RecordedLoad[];
  /** The paths of the site that the page links to. */
  readonly links: readonly string[];
  /** The origins that the page tried to load from, and that the tap refused. */
  readonly otherHosts: readonly string[];
  /** Whether a script showed the page, with no new document. */
  readonly clientSide: boolean;
}

const withoutFragment = (url: string): string => url.split('#', 1)[0];

/** One person's browser: a tab with its own cookies, cache and tap. */
export class Reader {
  readonly #requests = new Map<Request, 'asked' | 'answered'>();
  readonly #otherHosts = new Set<string>();
  #documentStatus: number | undefined;
  #hasScripts = false;
  #takeLoads: () => RecordedLoad[] = () => [];

  private constructor(
    private readonly site: BrowsedSite,
    private readonly options: ReaderOptions,
    private readonly tap: BrowserTap,
    private readonly page: Page,
    private readonly session: CDPSession,
  ) {
    const context = page.context();
    context.on('request', (request) => this.#isOwn(request.url()) && this.#requests.set(request, 'asked'));
    context.on('requestfinished', (request) => this.#requests.delete(request));
    context.on('requestfailed', (request) => this.#requests.delete(request));
    context.on(
      'response',
      (response) => this.#requests.has(response.request()) && this.#requests.set(response.request(), 'answered'),
    );
    page.on('response', (response) => {
      if (response.request().isNavigationRequest() && response.frame() === page.mainFrame()) {
        this.#documentStatus = response.status();
      }
    });
    page.on('websocket', (socket) => this.#isOwn(socket.url().replace(/^ws/, 'http')));
    page.on('popup', (popup) => void popup.close().catch(() => {}));
  }

  static async open(browser: Browser, site: BrowsedSite, options: ReaderOptions): Promise<Reader> {
    // The site's cookie is set when the reader arrives.
    const headers = withoutHeaders(site.headers ?? {}, ['cookie']);
    const tap = new BrowserTap(site.url);
    try {
      const context = await browser.newContext({
        // A browser would otherwise reach loopback without the proxy.
        proxy: { server: await tap.listen(), bypass: '<-loopback>' },
        extraHTTPHeaders: { ...headers, 'sizeveil-count': 'no' },
        acceptDownloads: false,
      });
      context.setDefaultTimeout(0);
      const page = await context.newPage();
      const session = await context.newCDPSession(page);
      const reader = new Reader(site, options, tap, page, session);
      if (options.listsLoads) reader.#takeLoads = await watchLoads(context, session, site.url.origin);
      return reader;
    } catch (error) {
      tap.close();
      throw error;
    }
  }

  /** Opens a page with no connection, cookie or cache. Emptying this profile is four times as fast as a new one. */
  arrive(path: string): Promise<PageView> {
    const { url, headers } = this.site;
    return this.#view(async () => {
      await this.page.evaluate('sessionStorage.clear()').catch(() => {});
      // The last page's scripts would go on fetching. And to open the address that a tab already shows is a reload,
      // which sends other headers.
      if (this.#hasScripts || withoutFragment(this.page.url()) === url.origin + path)
        await this.page.goto('about:blank');
      this.tap.dropConnections();
      await Promise.all([
        this.session.send('Storage.clearDataForOrigin', { origin: url.origin, storageTypes: 'all' }),
        this.session.send('Network.clearBrowserCache'),
        this.page.context().clearCookies(),
      ]);
      const cookies = cookiesIn(headers?.cookie ?? '');
      if (cookies.length > 0) {
        await this.page.context().addCookies(cookies.map(([name, value]) => ({ name, value, url: url.origin })));
      }
      this.#forget();
      await this.page.goto(url.origin + path);
    });
  }

  /** Goes from the open page to another, by a click. */
  click(path: string): Promise<PageView> {
    const before = withoutFragment(this.page.url());
    return this.#view(async () => {
      this.#forget();
      await Promise.all([
        this.page.waitForURL(({ href }) => withoutFragment(href) !== before),
        // The click may take the document away before the script has returned.
        this.page.evaluate(clickScript(path)).catch(() => {}),
      ]);
    });
  }

  async close(): Promise<void> {
    this.tap.close();
    await this.page.context().close();
  }

  /** Notes the origin of an address that is not the site's. */
  #isOwn(address: string): boolean {
    const url = URL.parse(address);
    if (!url?.protocol.startsWith('http')) return false;
    if (url.origin !== this.site.url.origin) this.#otherHosts.add(url.origin);
    return url.origin === this.site.url.origin;
  }

  #forget(): void {
    this.tap.take();
    this.#takeLoads();
    this.#requests.clear();
    this.#otherHosts.clear();
    this.#documentStatus = undefined;
  }

  async #view(navigate: () => Promise<void>): Promise<PageView> {
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error('timed out')), this.options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
    });
    const links = await Promise.race([navigate().then(() => this.#settle()), timeout]).finally(() =>
      clearTimeout(timer),
    );
    const status = this.#documentStatus;
    if (status !== undefined && status >= 400) throw new Error(`status ${status}`);
    if (!this.#isOwn(this.page.url())) throw new Error('it leads away from the site');
    const otherHosts = [...this.#otherHosts];
    return { trace: this.tap.take(), loads: this.#takeLoads(), links, otherHosts, clientSide: status === undefined };
  }

  /** Waits until neither the page nor the connection does anything, and gives the page's links. */
  async #settle(): Promise<string[]> {
    const { quietMs = DEFAULT_QUIET_MS } = this.options;
    const deadline = performance.now() + MAX_SETTLING_MS + SCRIPT_QUIET_FACTOR * quietMs;
    const neededQuiet = (): number =>
      Math.max(
        quietMs * (this.#hasScripts ? SCRIPT_QUIET_FACTOR : 1),
        this.#requests.size > 0 ? OPEN_BODY_QUIET_MS : 0,
      );
    const isBusy = (): boolean =>
      [...this.#requests.values()].includes('asked') || performance.now() - this.tap.lastActive < neededQuiet();
    for (let scriptWaitMs = SCRIPT_QUIET_FACTOR * quietMs; ;) {
      const script = finishLoadingScript(scriptWaitMs);
      const loaded = await this.page.evaluate<LoadedPage | undefined>(script).catch(() => undefined);
      if (loaded) [this.#hasScripts, scriptWaitMs] = [loaded.hasScripts, 0];
      const isLate = (): boolean => performance.now() > deadline;
      if (isLate() || (loaded && !isBusy())) {
        return Array.isArray(loaded?.links) ? loaded.links.filter((link) => typeof link === 'string') : [];
      }
      do await sleep(POLL_MS);
      while (isBusy() && !isLate());
    }
  }
}
