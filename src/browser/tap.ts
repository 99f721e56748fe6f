import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import type { Trace } from '../observer/measured/clues.js';
import { frameScanner, TLS_RECORDS } from './frames.js';
import { endpointOf, type Endpoint } from './site.js';

/** SOCKS 5, as in RFC 1928. Chromium always sends the host as a name, even where it is an IP address. */
const NO_AUTHENTICATION = Buffer.of(5, 0);
const CONNECT_BY_NAME = Buffer.of(5, 1, 0, 3);
const GRANTED = Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0);
const NOT_ALLOWED = Buffer.of(5, 2, 0, 1, 0, 0, 0, 0, 0, 0);

const APPLICATION_DATA = 23;
/** A connection's first request has all its headers in full. What a browser sends before it is shorter than this. */
const MIN_FIRST_REQUEST = 150;
/** About 1.6 GB for one page. Past it, a page is a download that never ends. */
const MAX_RECORDS = 100_000;

/** Resolves with no bytes if the socket closes first. */
async function readBytes(socket: Socket, count: number): Promise<Buffer> {
  let bytes: Buffer | null = null;
  while (count > 0 && socket.readable && !(bytes = socket.read(count) as Buffer | null)) await once(socket, 'readable');
  return bytes ?? Buffer.alloc(0);
}

async function readDestination(client: Socket): Promise<Endpoint | undefined> {
  const [, methods = 0] = await readBytes(client, 2);
  await readBytes(client, methods);
  client.write(NO_AUTHENTICATION);
  const start = await readBytes(client, CONNECT_BY_NAME.length + 1);
  if (!start.subarray(0, -1).equals(CONNECT_BY_NAME)) return undefined;
  const rest = await readBytes(client, start.at(-1)! + 2);
  return { host: rest.subarray(0, -2).toString(), port: rest.readUInt16BE(rest.length - 2) };
}

/** A proxy on loopback that connects to one site and refuses all others. It notes the length of each TLS record. */
export class BrowserTap {
  /** When the last byte passed, by `performance.now()`. */
  lastActive = 0;
  readonly #server = createServer({ noDelay: true }, (client) => {
    this.#serve(this.#track(client)).catch(() => client.destroy());
  });
  readonly #sockets = new Set<Socket>();
  #trace: number[] = [];

  constructor(private readonly site: URL) {}

  /** Resolves with the proxy's address. */
  async listen(): Promise<string> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    return `socks5://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  /** What was seen since the last call. */
  take(): Trace {
    return this.#trace.splice(0);
  }

  dropConnections(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  close(): void {
    this.dropConnections();
    this.#server.close();
  }

  #track(socket: Socket): Socket {
    this.#sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket));
  }

  async #serve(client: Socket): Promise<void> {
    const { host, port } = endpointOf(this.site);
    const wanted = await readDestination(client);
    if (wanted?.host !== host || wanted.port !== port) return void client.resume().end(NOT_ALLOWED);
    const server = this.#track(connect({ host, port, noDelay: true }));
    await once(server, 'connect');
    client.write(GRANTED);
    if (this.site.protocol === 'https:') this.#watch(client, server);
    for (const [from, to] of [
      [client, server],
      [server, client],
    ]) {
      from.on('data', () => (this.lastActive = performance.now()));
      from.on('close', () => to.destroySoon()).pipe(to);
    }
  }

  /** Leaves out the handshake, and connections that the browser opens and never uses. Both show in the records. */
  #watch(client: Socket, server: Socket): void {
    let state: 'handshake' | 'idle' | 'used' = 'handshake';
    const early: number[] = [];
    const note = (record: number): void => {
      if (record > 0 && state === 'handshake') state = 'idle';
      if (record >= MIN_FIRST_REQUEST) state = 'used';
      if (state === 'used' && this.#trace.length < MAX_RECORDS) this.#trace.push(record, ...early.splice(0));
      else if (state === 'idle' && record < 0 && early.length < MAX_RECORDS) early.push(record);
    };
    const scanner = (direction: 1 | -1): ((chunk: Buffer) => void) =>
      frameScanner(TLS_RECORDS, (length, [type]) => {
        if (type === APPLICATION_DATA) note(direction * length);
      });
    client.on('data', scanner(1));
    server.on('data', scanner(-1));
  }
}
