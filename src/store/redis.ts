import { SizeveilError } from '../errors.js';
import { FIRST_VERSION } from './record.js';
import { RedisConnection } from './redis-connection.js';
import type { RedisSpec } from './spec.js';
import {
  asideName,
  MAX_QUEUED_BATCHES,
  MAX_TAKEN_BATCHES,
  type Slot,
  SLOTS,
  STAMP_BYTES,
  stampOf,
  type Stamps,
  type Store,
  type WriteGuard,
} from './store.js';

/** An absent record is `-` and a present one is `+` and its stamp, since a damaged record may be empty. */
const STAMP = `local function stamp(key)
  if redis.call('EXISTS', key) == 0 then return '-' end
  return '+' .. redis.call('GETRANGE', key, 0, ${STAMP_BYTES - 1})
end`;

/** Redis runs a script as one step. Notices go by `pcall`, as a user may be barred from channels. */
const SCRIPTS = {
  stamps: `${STAMP}
    local stamps = {}
    for index, key in ipairs(KEYS) do stamps[index] = stamp(key) end
    return stamps`,
  write: `${STAMP}
    if stamp(KEYS[1]) ~= ARGV[1] then return 0 end
    if ARGV[2] ~= '' and redis.call('GET', KEYS[2]) ~= ARGV[2] then return 0 end
    redis.call('SET', KEYS[1], ARGV[3])
    redis.pcall('PUBLISH', ARGV[4], '')
    return 1`,
  setAside: `${STAMP}
    if stamp(KEYS[1]) ~= ARGV[1] then return 0 end
    return redis.call('RENAMENX', KEYS[1], KEYS[2])`,
  holdLease: `
    if (redis.call('GET', KEYS[1]) or ARGV[1]) ~= ARGV[1] then return 0 end
    redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
    return 1`,
  releaseLease: `
    if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
    redis.call('DEL', KEYS[1])
    redis.pcall('PUBLISH', ARGV[2], '')
    return 1`,
  pushCounts: `
    redis.call('RPUSH', KEYS[1], ARGV[1])
    return redis.call('LTRIM', KEYS[1], -${MAX_QUEUED_BATCHES}, -1)`,
  takeCounts: `
    local batches = redis.call('LRANGE', KEYS[1], 0, ${MAX_TAKEN_BATCHES - 1})
    redis.call('LTRIM', KEYS[1], ${MAX_TAKEN_BATCHES}, -1)
    return batches`,
};

const COUNTS = `counts-${FIRST_VERSION}`;

const marked = (stamp: string | undefined): Buffer => Buffer.from(stamp === undefined ? '-' : `+${stamp}`, 'latin1');

export class RedisStore implements Store {
  readonly name: string;
  readonly #connection: RedisConnection;
  readonly #prefix: string;
  readonly #channel: string;

  constructor(spec: RedisSpec, commandTimeoutMs: number) {
    if (!/^[^{}]+$/.test(spec.prefix)) {
      throw new SizeveilError('SIZEVEIL_BAD_CONFIG', 'redis: the prefix must not be empty or hold a brace');
    }
    this.#connection = new RedisConnection(spec, commandTimeoutMs);
    this.name = this.#connection.name;
    // The braces are a hash tag: a cluster keeps all the keys in one slot, as the scripts need.
    this.#prefix = `{${spec.prefix}}:`;
    this.#channel = `${this.#prefix}changes`;
  }

  async stamps(): Promise<Stamps> {
    const replies = (await this.#run('stamps', SLOTS)) as Buffer[];
    const stamps = replies.map((reply) => (reply.equals(marked(undefined)) ? undefined : stampOf(reply.subarray(1))));
    return Object.fromEntries(SLOTS.map((slot, index) => [slot, stamps[index]]));
  }

  async read(slot: Slot): Promise<Buffer | undefined> {
    return (await this.#connection.use((client) => client.getBuffer(this.#prefix + slot))) ?? undefined;
  }

  async write(slot: Slot, record: Buffer, { replaces, holder = '' }: WriteGuard): Promise<boolean> {
    return (await this.#run('write', [slot, 'lease'], marked(replaces), holder, record, this.#channel)) === 1;
  }

  async setAside(slot: Slot, stamp: string): Promise<string | undefined> {
    const name = asideName(slot);
    return (await this.#run('setAside', [slot, name], marked(stamp))) === 1 ? this.#prefix + name : undefined;
  }

  async holdLease(holder: string, durationMs: number): Promise<boolean> {
    return (await this.#run('holdLease', ['lease'], holder, Math.ceil(durationMs))) === 1;
  }

  async releaseLease(holder: string): Promise<void> {
    await this.#run('releaseLease', ['lease'], holder, this.#channel);
  }

  async pushCounts(batch: Buffer): Promise<void> {
    await this.#run('pushCounts', [COUNTS], batch);
  }

  async takeCounts(): Promise<Buffer[]> {
    return (await this.#run('takeCounts', [COUNTS])) as Buffer[];
  }

  onChange(listener: () => void): void {
    this.#connection.subscribe(this.#channel, listener);
  }

  close(): void {
    this.#connection.close();
  }

  #run(
    script: keyof typeof SCRIPTS,
    names: readonly string[],
    ...args: (string | number | Buffer)[]
  ): Promise<unknown> {
    const keys = names.map((name) => this.#prefix + name);
    return this.#connection.use((client) => client.callBuffer('eval', SCRIPTS[script], keys.length, ...keys, ...args));
  }
}
