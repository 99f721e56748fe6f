import { openRecord, refuseUnknownVersion, sealRecord } from './record.js';
import { type Slot, stampOf, type Store } from './store.js';

export interface Codec<Value> {
  encode(value: Value): Buffer;
  decode(body: Buffer): Value;
  /** The format version that this value needs, where that may be more than the first. */
  versionOf?(value: Value): number;
}

export function jsonCodec<Value>(): Codec<Value> {
  return {
    encode: (value) => Buffer.from(JSON.stringify(value)),
    decode: (body) => JSON.parse(body.toString()) as Value,
  };
}

/** One slot as a typed value. It never writes over a record that it has not seen. */
export class TypedRecord<Value> {
  /** What the slot held when last read or written. */
  value: Value | undefined;
  #stamp: string | undefined;

  constructor(
    private readonly store: Store,
    private readonly slot: Slot,
    private readonly codec: Codec<Value>,
    /** Where a damaged record is reported, under a topic of its slot's own. */
    private readonly warnings: Record<string, string | undefined>,
  ) {}

  /** Asks the store for the slot's stamp, and then does as `refresh`. */
  async reload(): Promise<boolean> {
    return this.refresh((await this.store.stamps())[this.slot]);
  }

  /** Reads the slot if its stamp, as the store now gives it, is new. Returns whether it was. */
  async refresh(stamp: string | undefined): Promise<boolean> {
    if (stamp === this.#stamp) return false;
    const record = await this.store.read(this.slot);
    this.value = record && (await this.#open(record));
    this.#stamp = record && this.value !== undefined ? stampOf(record) : undefined;
    return true;
  }

  /** False where the slot has changed since it was read, or where `holder` is given and has lost the lease. */
  async write(value: Value, holder?: string): Promise<boolean> {
    const record = sealRecord(this.slot, this.codec.encode(value), this.codec.versionOf?.(value));
    if (!(await this.store.write(this.slot, record, { replaces: this.#stamp, holder }))) return false;
    this.value = value;
    this.#stamp = stampOf(record);
    return true;
  }

  async #open(record: Buffer): Promise<Value | undefined> {
    const { store, slot, warnings } = this;
    refuseUnknownVersion(stampOf(record), slot, store.name);
    const body = openRecord(slot, record);
    if (body) return this.codec.decode(body);
    const place = await store.setAside(slot, stampOf(record));
    if (!place) return undefined;
    warnings[`damaged ${slot}`] = `The stored ${slot} was damaged. It was set aside as ${place} and will be rebuilt.`;
    return undefined;
  }
}
