import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { connect as connectTls, type TLSSocket } from 'node:tls';
import { frameScanner, TLS_RECORDS } from '../../browser/frames.js';
import { endpointOf } from '../../browser/site.js';
import type { Protocol, Site } from './site.js';

const ALPN: Record<Protocol, string> = { 'HTTP/2': 'h2', 'HTTP/1.1': 'http/1.1' };
/** What TLS 1.3 adds inside each record: its type, and the tag of every cipher that Node offers. */
const SEALING_BYTES = 17;

/** What an eavesdropper saw the server send. */
export interface Seen {
  bytes: number;
  /** The lengths of the TLS records, or none without TLS. */
  readonly records: number[];
}

/** What the records hold, padding included. */
export function filledLength({ records }: Seen): number {
  return records.reduce((sum, length) => sum + length - SEALING_BYTES, 0);
}

/** A stream that writes to `target`, and reads what its owner pushes. */
function relayTo(target: Duplex, read: () => void): Duplex {
  return new Duplex({
    read,
    write: (chunk: Buffer, _encoding, done) => void target.write(chunk, done),
    final: (done) => void target.end(done),
    destroy(error, done) {
      target.destroy();
      done(error);
    },
  });
}

/** A connection with an eavesdropper on it. Records that carry no data (handshake, tickets, alerts) are set aside. */
export class Tap {
  /** The decrypted stream, for an HTTP client to use. */
  readonly stream: Duplex;
  onPlaintext: (chunk: Buffer) => void = () => {};
  readonly #socket: Socket;
  readonly #tls: TLSSocket | undefined;
  #seen: Seen = { bytes: 0, records: [] };
  #record: number | undefined;
  /** The bytes inside all records that no plaintext accounts for. */
  #unexplained = 0;
  #tls13 = false;

  constructor(site: Site, protocol: Protocol | undefined) {
    const socket = (this.#socket = connect({ ...endpointOf(site.url), noDelay: true }));
    this.#tls = site.url.protocol === 'https:' ? this.#startTls(site, protocol) : undefined;

    const plain = this.#tls ?? socket;
    const stream = (this.stream = relayTo(plain, () => socket.resume()));
    plain.on('data', (chunk: Buffer) => {
      this.#count(chunk);
      this.onPlaintext(chunk);
      // Only the socket is ever paused: TLS must decrypt each record as it comes.
      if (!stream.push(chunk)) socket.pause();
    });
    plain.on('end', () => stream.push(null));
    for (const source of [socket, plain]) source.on('error', (error: Error) => stream.destroy(error));
    // Between requests nobody waits for an error. The next request finds the stream destroyed.
    stream.on('error', () => {}).on('close', () => socket.destroy());
  }

  /** Resolves with the protocol that ALPN chose, if any. */
  async open(): Promise<Protocol | undefined> {
    await new Promise((resolve, reject) => {
      this.stream.once('error', reject);
      (this.#tls ? once(this.#tls, 'secureConnect') : once(this.#socket, 'connect')).then(resolve, reject);
    });
    this.#tls13 = this.#tls?.getProtocol() === 'TLSv1.3';
    return this.#tls && (this.#tls.alpnProtocol === ALPN['HTTP/2'] ? 'HTTP/2' : 'HTTP/1.1');
  }

  /** Whether the server fills its TLS 1.3 records, so that their lengths no longer give the plaintext's. */
  get padsRecords(): boolean {
    return this.#unexplained > 0 && this.#tls13;
  }

  /** What was seen since the last call. */
  take(): Seen {
    const seen = this.#seen;
    this.#seen = { bytes: 0, records: [] };
    return seen;
  }

  /** TLS gets one record at a time, so any plaintext that comes out belongs to the last record that went in. */
  #startTls({ url, insecure, ca }: Site, protocol: Protocol | undefined): TLSSocket {
    const encrypted = relayTo(this.#socket, () => {});
    const scan = frameScanner(
      TLS_RECORDS,
      (length) => (this.#record = length),
      (slice) => encrypted.push(slice),
    );
    this.#socket.on('data', scan).on('end', () => encrypted.push(null));
    return connectTls({
      socket: encrypted,
      ...endpointOf(url),
      rejectUnauthorized: !insecure,
      ca,
      ALPNProtocols: protocol === 'HTTP/1.1' ? [ALPN[protocol]] : Object.values(ALPN),
    });
  }

  #count(plaintext: Buffer): void {
    if (!this.#tls) this.#seen.bytes += plaintext.length;
    this.#unexplained -= plaintext.length;
    if (this.#record === undefined) return;
    this.#unexplained += this.#record - SEALING_BYTES;
    this.#seen.bytes += TLS_RECORDS.headerBytes + this.#record;
    this.#seen.records.push(this.#record);
    this.#record = undefined;
  }
}
