import { LRUCache } from 'lru-cache';
import { setPriority } from 'node:os';
import { type Eviction, EVERYTHING, mergeEvictions } from '../../catalog/eviction.js';
import { catalogCsv } from '../../catalog/files/write-catalog.js';
import { withoutQuery } from '../../http/target.js';
import { talliesOf } from '../../learning/counter.js';
import { emptyHistory, mainClientOf, MIN_EVIDENCE } from '../../learning/history.js';
import { changedKeys } from '../../learning/listing-changes.js';
import { mergeLive, partOf } from '../../learning/live.js';
import { digestedName } from '../../learning/queries.js';
import { NOTHING_STATED, servedKey, type Stated } from '../../learning/stated.js';
import { Traffic } from '../../learning/traffic.js';
import { sum } from '../../scheme/arrays.js';
import { openStore } from '../../store/open.js';
import type { CrowdTable } from '../../video/crowd-table.js';
import { LargeRecords } from './large-records.js';
import type { StoredCatalog } from '../records/catalog-codecs.js';
import { changedShareOf, changesJson, type ChangesQuery } from './changes.js';
import { Evaluator } from './evaluator.js';
import { type SolvingOptions, servesFiles } from '../options.js';
import { type Problems, problemsOf } from './problem.js';
import { KeyLists } from './key-lists.js';
import { scenesOf } from './scene.js';
import { SchemeChoice } from './scheme-choice.js';
import { gridLadders, type Scheme, type Sizing, tableOf } from '../scheme.js';
import { type Reading, Sources } from './sources.js';
import { type FoundObject, NOTHING_TO_SOLVE, type Outcome, type Report } from '../status.js';
import { BULK_STORE_TIMEOUT_MS } from '../timing.js';

/** From this many objects a run is long enough to be felt by requests that compete for a core. */
const LARGE_CATALOG_OBJECTS = 10_000;

/** Gives way to requests, but still gets about a tenth of a core that is fully busy. */
const BACKGROUND_NICENESS = 10;

/** Each holds on to the catalog that it began with. One more ends the one that has been idle longest. */
const MAX_OPEN_EXPORTS = 4;

/** What the serving thread knows from the store and from its own responses. It comes with every call. */
export interface ServingFacts {
  readonly secret: string;
  readonly forgetId?: string;
  readonly coverFails: boolean;
}

/** Everything that takes time in proportion to the catalog. It lives in the worker thread. */
export class SolvingState {
  readonly #sources: Sources;
  readonly #traffic: Traffic;
  readonly #choice: SchemeChoice;
  readonly #lists: KeyLists;
  readonly #evaluator: Evaluator;
  /** Downloads in progress. They go piece by piece, so that the serving thread never holds one whole. */
  readonly #exports = new LRUCache<string, Generator<string>>({ max: MAX_OPEN_EXPORTS });
  #reading?: Reading;
  #lastListing?: Stated;
  #catalog?: StoredCatalog;
  #forgetId?: string;
  #coverFails = false;

  private constructor(
    private readonly options: SolvingOptions,
    private readonly records: LargeRecords | undefined,
  ) {
    this.#sources = new Sources(options);
    this.#traffic = new Traffic({ ...options, servesFiles: servesFiles(options.origin) }, emptyHistory(Date.now()));
    this.#choice = new SchemeChoice(options);
    this.#lists = new KeyLists(options);
    this.#evaluator = new Evaluator(options.settings);
  }

  static async open(options: SolvingOptions): Promise<SolvingState> {
    // This thread's own memory is all that a memory store would add.
    if (options.store.kind === 'memory') return new SolvingState(options, undefined);
    const store = await openStore(options.store, BULK_STORE_TIMEOUT_MS);
    return new SolvingState(options, new LargeRecords(store, options.holder));
  }

  learnOf({ secret, forgetId, coverFails }: ServingFacts): void {
    this.#traffic.secret = secret;
    this.#forgetId = forgetId;
    this.#coverFails = coverFails;
  }

  close(): void {
    this.records?.close();
  }

  /** Rejects for a file that the operator must mend. */
  async readFiles(): Promise<void> {
    await this.#sources.file.refresh();
    await this.#lists.read(NOTHING_STATED);
  }

  /** Resolves to whether an object turned out to have another size than it was solved at. */
  async absorb(batches: readonly Uint8Array[]): Promise<boolean> {
    // The next run reports a store that fails.
    await this.#loadHistory().catch(() => {});
    this.#forgetIfAsked();
    // Counts can come before the first run, and are filed under the names that the catalog file has.
    if (!this.#catalog && !servesFiles(this.options.origin)) this.#traffic.stated = this.#sources.fromFile();
    return batches.map((batch) => this.#traffic.absorb(talliesOf(batch), Date.now())).includes(true);
  }

  /** Reads the sources again. Resolves to what caches must drop, which is everything at a first listing that `takesOver`. */
  async list(storeAnswers: boolean, takesOver = false, asked = false): Promise<Eviction | undefined> {
    const traffic = this.#traffic;
    if (storeAnswers) await this.#loadHistory();
    const lastCatalog = async (): Promise<StoredCatalog | undefined> =>
      this.#catalog ?? (storeAnswers ? await this.records?.readCatalog() : undefined);
    const lastListedAt = async (): Promise<number> => (await lastCatalog())?.listedAt ?? 0;
    const run = { asked, storedCount: async (): Promise<number> => (await lastCatalog())?.keys.length ?? 0 };
    const isRequested = (key: string): boolean => traffic.history.objects.has(key) || traffic.candidates.has(key);
    const { stated, listedAt } = (this.#reading = await this.#sources.read(lastListedAt, isRequested, run));
    if (listedAt === 0) return undefined;
    const before = this.#lastListing;
    this.#lastListing = stated;
    if (!before) return takesOver ? EVERYTHING : undefined;
    const changed = changedKeys(before, stated);
    const keys = servesFiles(this.options.origin) ? changed : changed.map(withoutQuery);
    return keys.length > 0 ? mergeEvictions({ keys, prefixes: [] }) : undefined;
  }

  /** Solves on the last listing. Caches in front were filled under `cached`, which other settings may have made. */
  async solve(previous: Scheme | undefined, storeAnswers: boolean, cached?: Sizing, asked = false): Promise<Outcome> {
    const traffic = this.#traffic;
    if (!this.#reading) await this.list(storeAnswers);
    else if (storeAnswers) await this.#loadHistory();
    this.#forgetIfAsked();
    const { stated, site, video, listedAt } = this.#reading!;
    const warnings = { ...this.#reading!.warnings };

    if (traffic.settle(stated, this.#sources.file.weightsId, Date.now())) {
      warnings.cap ??= `The catalog is full at ${this.options.maxObjects} objects (max-objects), so new ones are padded but not learned.`;
    }
    const live = mergeLive(stated, traffic.history, this.options.learn);
    this.#catalog = { ...live, listedAt };
    Object.assign(warnings, this.records?.warnings);
    if (live.keys.length === 0) return { ...NOTHING_TO_SOLVE, warnings };

    const whole = problemsOf(live, traffic.candidates, this.options);
    const problemsBeside = (table: CrowdTable | undefined): Problems => {
      const rest = table && partOf(live, (row) => table.paddedSize(live.keys[row], live.sizes[row]) === undefined);
      return rest?.keys.length ? problemsOf(rest, traffic.candidates, this.options) : whole;
    };
    const store = { site, titles: video?.titles, ...(await this.#lists.read(live, warnings)) };
    const scenes = scenesOf(whole, store, this.options, this.#coverFails);
    const inUse = previous ?? { ladders: gridLadders(this.options.settings) };
    const { requests } = traffic.history;
    const client = mainClientOf(traffic.history);
    const relearning = this.options.learn && requests < Math.min(previous?.requests ?? 0, 2 * MIN_EVIDENCE);

    const started = performance.now();
    const situation = { scenes, problemsBeside, client, asked, relearning };
    const chosen = this.#choice.choose({ ladders: inUse.ladders, table: tableOf(inUse) }, situation);
    const solveMs = performance.now() - started;
    const sizing = { ladders: chosen.ladders, ...(chosen.table && { video: chosen.table.encode() }) };
    const draft =
      chosen.reason === undefined
        ? undefined
        : { ...sizing, changedShare: changedShareOf(live, whole, cached ?? inUse, sizing), requests };
    const reason = chosen.reason ?? `the ${previous ? 'padding in use' : 'rounding to fixed steps'} is good enough`;
    const problems = problemsBeside(chosen.table);
    const evaluations = this.#evaluator.evaluate(problems, scenes, chosen, client, solveMs);
    warnings.videoCrowd = chosen.videoWarning;
    const { guesses } = problems.gzip;
    if (guesses > 0) {
      warnings.guesses = `${guesses} of ${live.keys.length} objects have no known compressed size yet. No gzip client has fetched them. The padding is worked out again soon after one does, and until then the figures assume that they hide no other object.`;
    }
    return { draft, reason, solveMs, evaluations, client, warnings };
  }

  /** Follows each `solve` on the scheduling replica, once the scheme is out. */
  async save(): Promise<void> {
    if (!this.#catalog) return;
    giveWay(this.#catalog);
    await this.saveTraffic();
    await this.records?.writeCatalog(this.#catalog);
  }

  async saveTraffic(): Promise<void> {
    await this.#loadHistory();
    this.#forgetIfAsked();
    this.#traffic.renameQueries();
    await this.records?.writeHistory(this.#traffic.history);
  }

  compare(timeLeftMs: number): Promise<Report['evaluations']> {
    giveWay(this.#catalog);
    return this.#evaluator.compare(timeLeftMs);
  }

  async find(key: string, fromStore: boolean): Promise<FoundObject | undefined> {
    const catalog = await this.#lastCatalog(fromStore);
    const names = servesFiles(this.options.origin) ? [servedKey(key)] : [key, digestedName(key, this.#traffic.secret)];
    const row = catalog?.keys.findIndex((name) => names.includes(name)) ?? -1;
    if (!catalog || row < 0) return undefined;
    const known = [catalog.sizes[row], catalog.gzipSizes[row]].filter((size) => !Number.isNaN(size));
    return {
      key: catalog.keys[row],
      size: known[0],
      gzipSize: known.at(-1)!,
      share: catalog.weights[row] / sum(catalog.weights),
    };
  }

  /** Resolves to whether the catalog has any objects. If so, `readExport` gives its CSV under this id. */
  async openExport(id: string, fromStore: boolean): Promise<boolean> {
    const catalog = await this.#lastCatalog(fromStore);
    if (!catalog?.keys.length) return false;
    this.#exports.set(id, catalogCsv(catalog));
    return true;
  }

  async openChanges(id: string, query: ChangesQuery, fromStore: boolean): Promise<void> {
    const catalog = (await this.#lastCatalog(fromStore)) ?? { ...NOTHING_STATED, statedCount: 0, counted: 0 };
    this.#exports.set(id, changesJson(catalog, query, servesFiles(this.options.origin)));
  }

  /** Undefined at the end. */
  readExport(id: string): string | undefined {
    const pieces = this.#exports.get(id);
    if (!pieces) throw new Error(`the export was ended: only ${MAX_OPEN_EXPORTS} run at once`);
    return pieces.next().value as string | undefined;
  }

  closeExport(id: string): void {
    this.#exports.delete(id);
  }

  async #lastCatalog(fromStore: boolean): Promise<StoredCatalog | undefined> {
    return (fromStore ? await this.records?.readCatalog() : undefined) ?? this.#catalog;
  }

  #forgetIfAsked(): void {
    const { history } = this.#traffic;
    if (this.#forgetId === undefined || this.#forgetId === history.forgetId) return;
    this.#traffic.forgetPopularity();
    history.forgetId = this.#forgetId;
  }

  async #loadHistory(): Promise<void> {
    const history = await this.records?.newHistory();
    if (history) this.#traffic.history = history;
  }
}

/** Only Linux keeps a priority for each thread. Elsewhere this would slow the requests too. */
function giveWay(catalog: StoredCatalog | undefined): void {
  if (process.platform !== 'linux' || (catalog?.keys.length ?? 0) < LARGE_CATALOG_OBJECTS) return;
  try {
    setPriority(BACKGROUND_NICENESS);
  } catch {
    // The process already runs at a lower priority, or may not change it.
  }
}
