export const SLOTS = ['scheme', 'report', 'request', 'catalog', 'traffic', 'secret', 'notices', 'past'] as const;

/** A place for one record. */
export type Slot = (typeof SLOTS)[number];

/** A record's first bytes hold its format and checksum, so they tell it from any other without reading it whole. */
export const STAMP_BYTES = 64;

export type Stamps = Partial<Record<Slot, string>>;

export const stampOf = (record: Buffer): string => record.toString('latin1', 0, STAMP_BYTES);

/** Batches of counts that may wait in a store. The oldest give way, so a fleet that nobody schedules cannot fill it. */
export const MAX_QUEUED_BATCHES = 512;

/** Batches taken at once, which bounds the time that the serving thread spends on one reply. */
export const MAX_TAKEN_BATCHES = 32;

export interface WriteGuard {
  /** The stamp that the slot must still have, or undefined where it must be empty. */
  readonly replaces: string | undefined;
  /** Who must hold the lease, where the write needs it. */
  readonly holder?: string;
}

/** What replicas share. It keeps bytes and knows no formats. Each call is atomic, and rejects when the store fails. */
export interface Store {
  /** For messages: holds no secret. */
  readonly name: string;
  stamps(): Promise<Stamps>;
  read(slot: Slot): Promise<Buffer | undefined>;
  /** False, with nothing written, where the guard does not hold. */
  write(slot: Slot, record: Buffer, guard: WriteGuard): Promise<boolean>;
  /** Moves the record out of its slot, if it still has this stamp, and says where to. */
  setAside(slot: Slot, stamp: string): Promise<string | undefined>;
  /** Takes or renews the lease. False while another holds it. */
  holdLease(holder: string, durationMs: number): Promise<boolean>;
  releaseLease(holder: string): Promise<void>;
  pushCounts(batch: Buffer): Promise<void>;
  /** Removes and returns the oldest batches. */
  takeCounts(): Promise<Buffer[]>;
  /** A hint that a slot was written or the lease given up. Hints can be lost, so callers also poll. */
  onChange?(listener: () => void): void;
  close?(): void;
}

/** The name under which a damaged record is kept. */
export const asideName = (slot: Slot): string => `${slot}.damaged-${Date.now()}`;
