import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { messageOf } from '../errors.js';
import { type Login, type RedisAddress, type RedisNode, SENTINEL_FORM } from './redis-address.js';

/** Start-up waits this long for a Redis that does not answer, and then goes on without it. */
const CONNECT_TIMEOUT_MS = 3000;
/** A Sentinel that is silent for this long gives way to the next. */
const SENTINEL_TIMEOUT_MS = 1500;

export type Client = Redis | Cluster;

/** `standalone`, `cluster` or `sentinel`. No ACL can bar HELLO, but servers before Redis 6 have only INFO. */
async function modeOf(server: Redis): Promise<unknown> {
  const info = await server.info('cluster').catch(() => '');
  if (info.includes('cluster_enabled:')) return info.includes('cluster_enabled:1') ? 'cluster' : 'standalone';
  const facts = (await server.call('hello', '2').catch(() => [])) as unknown[];
  return facts[facts.indexOf('mode') + 1];
}

/** Opens connections to one server, a cluster, or the primary that Sentinels name. None of them reconnects. */
export class RedisDialer {
  readonly #options: RedisOptions;
  readonly #open = new Set<Client>();
  /** Any cluster node seen before can stand in for the one in the URL. */
  #clusterNodes: RedisNode[] = [];
  readonly #sentinels: RedisNode[];
  #sentinelLogin?: Login;
  #closed = false;

  constructor(
    private readonly address: RedisAddress,
    commandTimeout: number,
    private isCluster: boolean | undefined,
  ) {
    this.#sentinels = address.sentinel ? [...address.nodes] : [];
    this.#sentinelLogin = address.sentinel?.login;
    this.#options = {
      ...address.access,
      commandTimeout,
      connectTimeout: CONNECT_TIMEOUT_MS,
      disconnectTimeout: 0,
      enableReadyCheck: false,
      disableClientInfo: true,
      protocol: 2,
    };
  }

  async forCommands(): Promise<Client> {
    if (this.address.sentinel) return this.#dialPrimary();
    if (!this.isCluster) {
      const server = await this.#dial(this.#server(this.address.nodes[0]));
      const mode = this.isCluster === false ? 'standalone' : await modeOf(server);
      if (mode === 'sentinel') throw new Error(`this is a Sentinel, so give a URL of the form ${SENTINEL_FORM}`);
      if (mode !== 'cluster') return server;
      this.isCluster = true;
      server.disconnect();
    }
    const cluster = await this.#dial(this.#cluster());
    this.#clusterNodes = cluster.nodes().map(({ options }) => ({ host: options.host!, port: options.port! }));
    return cluster;
  }

  /** A second connection to the same server. In a cluster any node will do, as each hears every notice. */
  forNotices(client: Client): Promise<Redis> {
    if (this.address.sentinel) return this.#dialPrimary();
    const nodes = client instanceof Cluster ? this.#clusterNodes : this.address.nodes;
    return this.#dial(this.#server(nodes[Math.floor(Math.random() * nodes.length)]));
  }

  holds(client: Client): boolean {
    return this.#open.has(client);
  }

  hangUp(): void {
    for (const client of this.#open) client.disconnect();
    this.#open.clear();
  }

  close(): void {
    this.#closed = true;
    this.hangUp();
  }

  #server(options: RedisOptions): Redis {
    return new Redis({ ...this.#options, ...options, lazyConnect: true, retryStrategy: null });
  }

  #cluster(): Cluster {
    return new Cluster([...this.address.nodes, ...this.#clusterNodes], {
      redisOptions: this.#options,
      lazyConnect: true,
      clusterRetryStrategy: null,
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
    });
  }

  async #dialPrimary(): Promise<Redis> {
    const { sentinel, access } = this.address;
    const sentinels = [...this.#sentinels];
    // The first that answers is believed, so one that is cut off from the rest must not always be first.
    this.#sentinels.push(this.#sentinels.shift()!);
    const login = this.#sentinelLogin;
    const primary = this.#server({
      sentinels,
      name: sentinel!.name,
      sentinelUsername: login?.username,
      sentinelPassword: login?.password,
      sentinelTLS: access.tls,
      enableTLSForSentinelMode: true,
      sentinelCommandTimeout: SENTINEL_TIMEOUT_MS,
      sentinelRetryStrategy: () => null,
      updateSentinels: false,
      failoverDetector: true,
    });
    const faults: string[] = [];
    primary.on('sentinelError', ({ message }: Error) =>
      faults.push(
        message.replace(
          /^connected to (sentinel \S+) .* reply: null$/,
          `$1 knows no primary named "${sentinel!.name}"`,
        ),
      ),
    );
    try {
      return await this.#dial(primary, CONNECT_TIMEOUT_MS + sentinels.length * SENTINEL_TIMEOUT_MS);
    } catch (error) {
      if (faults.length < sentinels.length) throw error;
      if (login || !access.password || !faults.some((fault) => /NOAUTH|NOPERM/.test(fault))) {
        throw new Error(await this.#explain(faults.join('; '), sentinels[0]), { cause: error });
      }
      // Sentinels that want a password usually share the servers'.
      this.#sentinelLogin = access;
      return this.#dialPrimary();
    }
  }

  /** Of a Sentinel that refuses the connection or fails TLS, the library says only that the connection is closed. */
  async #explain(faults: string, first: RedisNode): Promise<string> {
    const closed = `${first.host}:${first.port} because Connection is closed.`;
    if (!faults.includes(closed)) return faults;
    return this.#dial(this.#server({ ...first, username: '', password: '', db: 0 })).then(
      () => faults,
      (error) => faults.replace(closed, `${first.host}:${first.port} because ${messageOf(error)}`),
    );
  }

  /** Rejects with the first error, such as a wrong password, which says more than the closed connection after it. */
  async #dial<Dialled extends Client>(client: Dialled, timeoutMs = CONNECT_TIMEOUT_MS): Promise<Dialled> {
    if (this.#closed) throw new Error('the store is closed');
    this.#open.add(client);
    let timer: NodeJS.Timeout | undefined;
    await new Promise((resolve, reject) => {
      timer = setTimeout(() => reject(new Error('no answer')), timeoutMs).unref();
      client.on('error', (error: Error & { lastNodeError?: Error }) => reject(error.lastNodeError ?? error));
      client.connect().then(resolve, reject);
    }).finally(() => clearTimeout(timer));
    return client;
  }
}
