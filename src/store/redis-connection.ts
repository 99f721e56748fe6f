import { messageOf, SizeveilError } from '../errors.js';
import { parseRedisAddress } from './redis-address.js';
import { type Client, RedisDialer } from './redis-dialer.js';
import type { RedisSpec } from './spec.js';

/** Redis words a refusal inside a script differently from one version to the next. */
const LACKS_RIGHTS = /NOPERM|ACL failure|user executing the script/;

/**
 * Connects on demand and drops the connection at any failure. Callers try again on their own clock, so nothing
 * queues while Redis is away, no command is sent twice, and the primary is looked up afresh after a failover.
 */
export class RedisConnection {
  readonly name: string;
  readonly #dialer: RedisDialer;
  readonly #passwords: string[];
  #client?: Promise<Client>;
  #subscription?: { channel: string; listener: () => void };

  constructor(spec: RedisSpec, commandTimeoutMs: number) {
    const address = parseRedisAddress(spec);
    const { nodes, access, sentinel } = address;
    const place = nodes.map(({ host, port }) => `${host}:${port}`).join(', ');
    this.name = sentinel ? `Redis through Sentinel at ${place}` : `Redis at ${place}`;
    this.#passwords = [access.password, sentinel?.login?.password ?? ''].filter((password) => password !== '');
    this.#dialer = new RedisDialer(address, commandTimeoutMs, spec.cluster);
  }

  async use<Result>(command: (client: Client) => Promise<Result>): Promise<Result> {
    const client = (this.#client ??= this.#connect());
    try {
      return await command(await client);
    } catch (error) {
      if (this.#client === client) this.#drop();
      // The library's errors carry the command's arguments, and a server may quote them: either can be a password.
      const cause = this.#passwords.reduce((text, password) => text.replaceAll(password, '***'), messageOf(error));
      const hint = LACKS_RIGHTS.test(cause) ? ' (docs/stores.md has the ACL line that the user needs)' : '';
      throw new SizeveilError('SIZEVEIL_STORE_FAILED', cause + hint);
    }
  }

  /** Takes effect with the next connection. */
  subscribe(channel: string, listener: () => void): void {
    this.#subscription = { channel, listener };
  }

  close(): void {
    this.#dialer.close();
    this.#client = undefined;
  }

  #drop(): void {
    this.#dialer.hangUp();
    this.#client = undefined;
  }

  async #connect(): Promise<Client> {
    const client = await this.#dialer.forCommands();
    // Servers close idle connections. The next command should open another, not fail on this one.
    client.once('end', () => this.#dialer.holds(client) && this.#drop());
    // Polling covers for a server that forbids subscriptions, and for one that is lost.
    this.#listen(client).catch(() => {});
    return client;
  }

  async #listen(client: Client): Promise<void> {
    if (!this.#subscription) return;
    const { channel, listener } = this.#subscription;
    const subscriber = await this.#dialer.forNotices(client);
    await subscriber
      .on('message', listener)
      .subscribe(channel)
      .catch(() => subscriber.disconnect());
  }
}
