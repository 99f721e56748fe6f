import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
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
/** A server has opened a connection once it has been silent for two round trips and this long. */
const OPENING_QUIET_MS = 25;
const MAX_OPENING_MS = 2_000;
/** A browser sends two before its first request. */
const MAX_SEALED_OPENING_RECORDS = 8;
const POLL_MS = 10;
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

async function readRecord(socket: Socket): Promise<Buffer> {
  const header = await readBytes(socket, TLS_RECORDS.headerBytes);
  return Buffer.concat([header, await readBytes(socket, TLS_RECORDS.payloadBytes(header))]);
}

const isRequest = (record: Buffer): boolean =>
  record[0] === APPLICATION_DATA && TLS_RECORDS.payloadBytes(record) >= MIN_FIRST_REQUEST;

/**
 * Passes on what opens a TLS connection, and resolves with the first request, unsent, once the server is silent. Session
 * tickets and HTTP/2's settings fill a varying number of records. Mixed with the first response, they would hide its
 * size from us, though not from an observer who looks at timing.
 */
async function holdFirstRequest(client: Socket, server: Socket): Promise<Buffer> {
  const sealed: Buffer[] = [];
  let [lastActive, slowestAnswerMs, isAnswered] = [performance.now(), 0, true];
  const send = (bytes: Buffer): void => {
    server.write(bytes);
    [lastActive, isAnswered] = [performance.now(), false];
  };
  const onAnswer = (): void => {
    if (!isAnswered) slowestAnswerMs = Math.max(slowestAnswerMs, performance.now() - lastActive);
    [lastActive, isAnswered] = [performance.now(), true];
  };
  server.on('data', onAnswer);
  let record: Buffer;
  while (!isRequest((record = await readRecord(client)))) {
    if (record[0] === APPLICATION_DATA && sealed.length < MAX_SEALED_OPENING_RECORDS) sealed.push(record);
    else send(Buffer.concat([...sealed.splice(0), record]));
  }
  // Sent together, the handshake's end and HTTP/2's settings are answered together. Settings always get an answer.
  if (sealed.length > 0) send(Buffer.concat(sealed));
  const deadline = performance.now() + MAX_OPENING_MS;
  const isOpen = (): boolean =>
    (isAnswered || sealed.length < 2) && performance.now() > lastActive + 2 * slowestAnswerMs + OPENING_QUIET_MS;
  // A timer fires before the sockets are read.
  do await sleep(POLL_MS).then(() => nextTurn());
  while (!isOpen() && performance.now() < deadline);
  server.off('data', onAnswer);
  return record;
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
    const passOn = (from: Socket, to: Socket): void => {
      from.on('data', () => (this.lastActive = performance.now())).pipe(to);
    };
    client.on('close', () => server.destroySoon());
    server.on('close', () => client.destroySoon());
    passOn(server, client);
    if (this.site.protocol === 'https:') await this.#watch(client, server);
    passOn(client, server);
  }

  /** Notes the records from the first request on. So a connection that the browser never uses leaves no trace. */
  async #watch(client: Socket, server: Socket): Promise<void> {
    let isUsed = false;
    const scanner = (direction: 1 | -1): ((chunk: Buffer) => void) =>
      frameScanner(TLS_RECORDS, (length, [type]) => {
        if (isUsed && type === APPLICATION_DATA && this.#trace.length < MAX_RECORDS)
          this.#trace.push(direction * length);
      });
    server.on('data', scanner(-1));
    const request = await holdFirstRequest(client, server);
    if (client.destroyed) return;
    isUsed = true;
    client.unshift(request);
    client.on('data', scanner(1));
  }
}
