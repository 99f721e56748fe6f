import type { EventEmitter } from 'node:events';
import type { Server } from 'node:http';
import type { Http2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TLSSocket } from 'node:tls';

const IDLE_SWEEP_MS = 50;
/** A request that was in transit when the drain began is still served. */
const FIRST_BYTE_GRACE_MS = 500;

function track<Item extends EventEmitter>(server: EventEmitter, event: string): Set<Item> {
  const open = new Set<Item>();
  server.on(event, (item: Item) => {
    open.add(item);
    item.once('close', () => open.delete(item));
  });
  return open;
}

const peerOf = ({ remoteAddress, remotePort }: Socket): string => `${remoteAddress} ${remotePort}`;

/** Gives a function that lets open requests finish, and cuts those that outlast the timeout. */
export function drainer(
  server: Server,
  openResponses: () => number,
  secure: boolean,
): (timeoutMs: number) => Promise<void> {
  const sockets = track<Socket>(server, 'connection');
  const decrypted = track<TLSSocket>(server, 'secureConnection');
  const sessions = track<Http2Session>(server, 'session');

  /** Browsers and load balancers open connections ahead of need, and Node does not count those as idle. */
  function closeSilent(): void {
    const speaking = [...(secure ? decrypted : sockets)].filter(
      (socket) => socket.bytesRead > 0 || (socket as TLSSocket).alpnProtocol === 'h2',
    );
    const peers = new Set(speaking.map(peerOf));
    for (const socket of sockets) if (!peers.has(peerOf(socket))) socket.destroy();
  }

  return async (timeoutMs) => {
    const silence = setTimeout(closeSilent, Math.min(timeoutMs, FIRST_BYTE_GRACE_MS));
    const deadline = setTimeout(() => sockets.forEach((socket) => socket.destroy()), timeoutMs);
    // A response that began before the signal has promised to keep its connection, so one sweep is not enough.
    for (; sockets.size > 0; await sleep(IDLE_SWEEP_MS)) {
      for (const session of sessions) session.close();
      // Node treats a connection as idle once its last piece is queued, and would cut that piece off.
      if (openResponses() === 0) server.closeIdleConnections();
    }
    for (const timer of [silence, deadline]) clearTimeout(timer);
  };
}
