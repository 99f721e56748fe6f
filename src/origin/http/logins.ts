import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import type { Client } from 'undici';
import { headerText, type ReadonlyHeaders } from '../../http/headers.js';

/** These schemes log in the connection, not the request (RFC 4559). */
const CONNECTION_SCHEMES = /^\s*(?:ntlm|negotiate|kerberos)\b/i;
/** A scheme with a token continues a login. Without one, it refuses a reader who may already be logged in. */
const CHALLENGE = /(?:^|,)\s*(?:ntlm|negotiate|kerberos) +[^\s,]/i;
/** A proxy that adds one of these may send several readers' requests on one connection. */
const PROXY_HEADERS = ['via', 'forwarded', 'x-forwarded-for', 'x-real-ip'];

export const startsLogin = (headers: ReadonlyHeaders): boolean =>
  CONNECTION_SCHEMES.test(headerText(headers.authorization));

const connectionOf = (request: IncomingMessage): EventEmitter & { destroyed: boolean } =>
  (request as unknown as Partial<Http2ServerRequest>).stream?.session ?? request.socket;

/** An origin connection for one request. `settle` takes the answer's head, or nothing after a failure. */
export interface Login {
  readonly connection: Client;
  settle(status?: number, answered?: ReadonlyHeaders): void;
}

/** Keeps an origin connection that is logged in with NTLM or Negotiate away from every other reader. */
export class Logins {
  /** By client connection. The value is undefined while there is no origin connection to use again. */
  readonly #byClient = new Map<EventEmitter, Client | undefined>();

  constructor(
    private readonly connect: () => Client,
    private readonly behindFront: boolean,
  ) {}

  /** Whether an earlier login on its connection holds for this request. */
  has(client: IncomingMessage | undefined): boolean {
    return (
      this.#byClient.size > 0 && client !== undefined && this.#isOneReader(client) && this.#byClient.has(client.socket)
    );
  }

  /** Undefined where any connection will do. */
  loginFor(headers: ReadonlyHeaders, client: IncomingMessage | undefined): Login | undefined {
    if (!startsLogin(headers) && !this.has(client)) return undefined;
    const owner = client && connectionOf(client);
    const connection = (owner && this.#byClient.get(owner)) ?? this.connect();
    const discard = (unwanted = connection): void => void unwanted.close().catch(() => {});
    if (!owner || owner.destroyed) return { connection, settle: () => discard() };

    if (!this.#byClient.has(owner)) {
      owner.once('close', () => {
        void this.#byClient.get(owner)?.destroy();
        this.#byClient.delete(owner);
      });
    }
    const lasts = this.#isOneReader(client);
    this.#byClient.set(owner, lasts ? connection : undefined);
    if (lasts) return { connection, settle: () => {} };
    // The next request may be another reader's, so the connection lasts only from a challenge to its reply.
    const settle = (status?: number, answered?: ReadonlyHeaders): void => {
      const challenges = status === 401 && CHALLENGE.test(headerText(answered?.['www-authenticate']));
      if (!challenges || !this.#byClient.has(owner) || this.#byClient.get(owner)) discard();
      else this.#byClient.set(owner, connection);
    };
    return { connection, settle };
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.#byClient.values(), async (connection) => connection?.destroy()));
  }

  #isOneReader({ httpVersion, headers }: IncomingMessage): boolean {
    return !this.behindFront && httpVersion === '1.1' && PROXY_HEADERS.every((name) => headers[name] === undefined);
  }
}
