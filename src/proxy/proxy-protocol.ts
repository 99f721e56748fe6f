import { isIP, SocketAddress, type Server, type Socket } from 'node:net';
import type { Log } from '../padder/tally.js';

/** From https://www.haproxy.org/download/3.0/doc/proxy-protocol.txt */
const V1_START = Buffer.from('PROXY ');
const V1_MAX_BYTES = 107;
const V1_LINE = /^PROXY (?:UNKNOWN(?: .*)?|TCP([46]) (\S+) (\S+) (\d{1,5}) \d{1,5})$/;
const V2_START = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const V2_FIXED_BYTES = 16;
const [V2_LOCAL, V2_PROXY] = [0x20, 0x21];
/** By the byte that names the family and the transport: TCP over IPv4, and over IPv6. */
const V2_ADDRESS_BYTES: Record<number, number | undefined> = { 0x11: 4, 0x21: 16 };
/** A load balancer sends the header as it connects. */
const HEADER_TIMEOUT_MS = 10_000;

type Peer = Record<'remoteAddress' | 'remoteFamily', string> & { remotePort: number };

/** A health check names no client. */
type Parsed = { length: number; peer?: Peer } | 'incomplete' | 'invalid';

function peerOf(address: string, remotePort: number): Peer {
  const family = isIP(address) === 6 ? 'ipv6' : 'ipv4';
  const remoteAddress = new SocketAddress({ address, family }).address;
  return { remoteAddress, remotePort, remoteFamily: family === 'ipv6' ? 'IPv6' : 'IPv4' };
}

function parseVersion1(bytes: Buffer): Parsed {
  const end = bytes.subarray(0, V1_MAX_BYTES).indexOf('\r\n');
  if (end < 0) return bytes.length < V1_MAX_BYTES ? 'incomplete' : 'invalid';
  const [line, family, source, destination, port] = V1_LINE.exec(bytes.toString('latin1', 0, end)) ?? [];
  if (!line) return 'invalid';
  if (!family) return { length: end + 2 };
  const isValid = [source, destination].every((text) => isIP(text) === Number(family) && !text.includes('%'));
  return isValid && Number(port) <= 65_535 ? { length: end + 2, peer: peerOf(source, Number(port)) } : 'invalid';
}

function parseVersion2(bytes: Buffer): Parsed {
  if (bytes.length < V2_FIXED_BYTES) return 'incomplete';
  const [command, size, length] = [bytes[12], V2_ADDRESS_BYTES[bytes[13]], V2_FIXED_BYTES + bytes.readUInt16BE(14)];
  if (command !== V2_LOCAL && command !== V2_PROXY) return 'invalid';
  if (bytes.length < length) return 'incomplete';
  if (command === V2_LOCAL || !size) return { length };
  const portsAt = V2_FIXED_BYTES + 2 * size;
  if (length < portsAt + 4) return 'invalid';
  const source = bytes.subarray(V2_FIXED_BYTES, V2_FIXED_BYTES + size);
  const address = size === 4 ? source.join('.') : source.toString('hex').replace(/(.{4})(?!$)/g, '$1:');
  return { length, peer: peerOf(address, bytes.readUInt16BE(portsAt)) };
}

export function parseProxyHeader(bytes: Buffer): Parsed {
  const mayStartWith = (start: Buffer): boolean =>
    bytes.subarray(0, start.length).equals(start.subarray(0, bytes.length));
  if (mayStartWith(V1_START)) return parseVersion1(bytes);
  return mayStartWith(V2_START) ? parseVersion2(bytes) : 'invalid';
}

/** Leaves what follows the header on the socket. */
function readHeader(socket: Socket, onHeader: (peer: Peer | undefined) => void, onInvalid: () => void): void {
  const destroy = (): void => void socket.destroy();
  const deadline = setTimeout(destroy, HEADER_TIMEOUT_MS);
  let bytes = Buffer.alloc(0);
  function onReadable(): void {
    const chunk = socket.read() as Buffer | null;
    if (!chunk) return;
    const parsed = parseProxyHeader((bytes = Buffer.concat([bytes, chunk])));
    if (parsed === 'incomplete') return;
    if (parsed === 'invalid') return (onInvalid(), destroy());
    clearTimeout(deadline);
    socket.off('readable', onReadable).off('end', destroy);
    if (bytes.length > parsed.length) socket.unshift(bytes.subarray(parsed.length));
    onHeader(parsed.peer);
  }
  socket.on('readable', onReadable).on('end', destroy).on('error', destroy);
  socket.once('close', () => clearTimeout(deadline));
}

const keyOf = ({ remoteAddress, remotePort, localAddress }: Socket): string =>
  `${remoteAddress} ${remotePort} ${localAddress}`;

function presentAs(socket: Socket, peer: Peer | undefined): void {
  for (const [name, value] of Object.entries(peer ?? {})) Object.defineProperty(socket, name, { value });
}

/**
 * Holds each connection back from the listeners that `server` has now, until its PROXY header has been read. Its
 * sockets then report the client's address as their own peer's.
 */
export function expectProxyHeaders(server: Server, log: Log): void {
  const listeners = server.listeners('connection') as ((this: Server, socket: Socket) => void)[];
  /** A TLS socket shares nothing public with its TCP socket but the addresses. */
  const peers = new Map<string, Peer | undefined>();
  let warned = false;
  function onInvalid(): void {
    if (!warned)
      log.warn('A connection without a PROXY header was closed. With --proxy-protocol, each must start with one.');
    warned = true;
  }

  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    function accept(peer: Peer | undefined): void {
      const key = keyOf(socket);
      peers.set(key, peer);
      socket.once('close', () => peers.get(key) === peer && peers.delete(key));
      presentAs(socket, peer);
      for (const listener of listeners) listener.call(server, socket);
    }
    readHeader(socket, accept, onInvalid);
  });
  server.prependListener('secureConnection', (socket: Socket) => presentAs(socket, peers.get(keyOf(socket))));
}
