import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { duplexPair } from 'node:stream';
import { connect, createServer, type TLSSocket } from 'node:tls';
import { RECORD_OVERHEAD_BYTES } from './carriers/records.js';

/** With smaller blocks, a write for each would cost more than it hides. */
const MIN_USEFUL_BLOCK = 64;
const MAX_PROBE_MS = 10_000;

/**
 * The block that this process fills TLS 1.3 records to, or undefined where it pads none. Node cannot be asked, so this
 * measures a real record, on a connection in memory that needs no certificate.
 */
export async function measureRecordBlock(): Promise<number | undefined> {
  const [clientEnd, serverEnd] = duplexPair();
  let lastWritten = 0;
  const psk = randomBytes(32);
  // A shared key is bound to SHA-256, and the default first choice is not.
  const shared = { minVersion: 'TLSv1.3', ciphers: 'TLS_AES_128_GCM_SHA256' } as const;
  const signal = AbortSignal.timeout(MAX_PROBE_MS);
  let client: TLSSocket | undefined;
  try {
    const server = createServer({ ...shared, pskCallback: () => psk }, (socket) =>
      socket.on('error', () => {}).on('data', (byte: Buffer) => socket.write(byte)),
    );
    server.emit('connection', serverEnd);
    client = connect({
      ...shared,
      socket: clientEnd,
      pskCallback: () => ({ psk, identity: 'probe' }),
      checkServerIdentity: () => undefined,
    }).on('error', () => {});
    clientEnd.prependListener('data', (chunk: Buffer) => (lastWritten = chunk.length));
    // The first echo may share its write with a session ticket.
    for (const byte of 'ab') {
      client.write(byte);
      await once(client, 'data', { signal });
    }
    const block = lastWritten - RECORD_OVERHEAD_BYTES;
    return block >= MIN_USEFUL_BLOCK ? block : undefined;
  } catch {
    // TLS 1.3 is switched off, and its padding with it.
    return undefined;
  } finally {
    for (const end of [client, clientEnd, serverEnd]) end?.destroy();
  }
}
