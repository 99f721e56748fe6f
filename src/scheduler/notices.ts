import { randomUUID } from 'node:crypto';
import { type Eviction, EVERYTHING, mergeEvictions } from '../catalog/eviction.js';
import type { TypedRecord } from '../store/typed-record.js';

/** A replica that has missed more evictions than this drops its whole cache. */
export const MAX_KEPT_EVICTIONS = 64;

/** Each failed write means that another replica's succeeded. What is still unsent goes with the next sync. */
const MAX_WRITE_ATTEMPTS = 8;

export interface NoticeLog {
  /** Oldest first. */
  readonly evictions: readonly (Eviction & { readonly id: string })[];
  /** Names the latest request to forget the learned popularity. */
  readonly forgetId?: string;
}

export type Notice = { readonly kind: 'evict'; readonly eviction: Eviction } | { readonly kind: 'forget' };

/** What any replica asks of all the others. A notice takes effect here at once, and is kept until the store has it. */
export class Notices {
  forgetId?: string;
  #lastHeard?: string;
  #hasSynced = false;
  #unsentEviction?: Eviction;
  #unsentForgetId?: string;

  constructor(
    private readonly record: TypedRecord<NoticeLog>,
    private readonly listener: (notice: Notice) => void,
  ) {}

  get allSent(): boolean {
    return !this.#unsentEviction && !this.#unsentForgetId;
  }

  post(notice: Notice): void {
    if (notice.kind === 'forget') this.forgetId = this.#unsentForgetId = randomUUID();
    else this.#unsentEviction = mergeEvictions(this.#unsentEviction ?? notice.eviction, notice.eviction);
    this.listener(notice);
  }

  async sync(stamp: string | undefined): Promise<void> {
    for (let attempt = 0; attempt < MAX_WRITE_ATTEMPTS; attempt++) {
      await (attempt === 0 ? this.record.refresh(stamp) : this.record.reload());
      const log = this.record.value ?? { evictions: [] };
      this.#hear(log);
      if (this.allSent || (await this.#send(log))) return;
    }
  }

  #hear({ evictions, forgetId }: NoticeLog): void {
    const last = evictions.findIndex(({ id }) => id === this.#lastHeard);
    const hasMissed = last < 0 && (this.#lastHeard !== undefined || evictions.length === MAX_KEPT_EVICTIONS);
    const news = hasMissed ? [EVERYTHING] : evictions.slice(last + 1);
    this.#lastHeard = evictions.at(-1)?.id;
    if (news.length > 0) this.listener({ kind: 'evict', eviction: mergeEvictions(...news) });
    if (forgetId !== undefined && forgetId !== this.forgetId && !this.#unsentForgetId) {
      this.forgetId = forgetId;
      if (this.#hasSynced) this.listener({ kind: 'forget' });
    }
    this.#hasSynced = true;
  }

  async #send(log: NoticeLog): Promise<boolean> {
    const [eviction, forgetId] = [this.#unsentEviction, this.#unsentForgetId];
    const added = eviction ? [{ ...eviction, id: randomUUID() }] : [];
    const evictions = [...log.evictions, ...added].slice(-MAX_KEPT_EVICTIONS);
    if (!(await this.record.write({ evictions, forgetId: forgetId ?? log.forgetId }))) return false;
    this.#lastHeard = evictions.at(-1)?.id;
    // More may have been posted during the write.
    if (this.#unsentEviction === eviction) this.#unsentEviction = undefined;
    if (this.#unsentForgetId === forgetId) this.#unsentForgetId = undefined;
    return this.allSent;
  }
}
