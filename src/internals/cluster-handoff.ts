import type { Worker } from 'node:cluster';
import { privateApi } from './private-api.js';

const CLUSTER_MESSAGES = privateApi({
  name: 'cluster-handoff',
  reason: "No documented API reaches a connection that is on its way to a worker. Node's own message to it does.",
  fallback: 'A worker that is killed may leave one connection open and unanswered.',
  // Only a real worker is sent such messages.
  check: () => true,
});

/** `key` names the listening socket. Each has at most one connection on its way to a worker. */
type Sent = [message?: { cmd?: unknown; act?: unknown; key?: unknown }, handle?: { close?: () => void }];

/**
 * Node's primary keeps a new connection open until the worker confirms that it has it. If the worker is killed first,
 * nothing closes the connection, and its client waits for ever.
 */
export function closeHandoffsAtExit(worker: Worker): void {
  if (!CLUSTER_MESSAGES.available) return;
  const child = worker.process;
  const send = child.send.bind(child) as (...args: unknown[]) => boolean;
  const latest = new Map<unknown, Sent[1]>();
  let seesMessages = false;
  child.send = (...args: unknown[]) => {
    const [message, handle] = args as Sent;
    seesMessages ||= message?.cmd === 'NODE_CLUSTER';
    if (message?.act === 'newconn') latest.set(message.key, handle);
    return send(...args);
  };
  worker.once('listening', () => seesMessages || CLUSTER_MESSAGES.lose());
  child.once('close', () => {
    // A confirmed connection is closed in the primary already, and closing it again does nothing.
    latest.forEach((handle) => handle?.close?.());
    // While a confirmation is due, Node holds this event back, and would go on giving the dead worker connections.
    child.emit('disconnect');
  });
}
