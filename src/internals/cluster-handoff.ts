import type { Worker } from 'node:cluster';

interface Handoff {
  readonly act?: unknown;
  /** Names the listening socket. Each has at most one connection on its way to a worker. */
  readonly key?: unknown;
}

/**
 * Node's primary keeps a new connection open until the worker confirms that it has it. If the worker is killed
 * first, nothing closes the connection, and its client waits for ever. No documented API reaches that connection,
 * so this notes it in Node's own `newconn` message. If that message changes, nothing is noted and nothing else breaks.
 */
export function closeHandoffsAtExit(worker: Worker): void {
  const child = worker.process;
  const send = child.send.bind(child) as (...args: unknown[]) => boolean;
  const latest = new Map<unknown, { close?: () => void } | undefined>();
  child.send = (...args: unknown[]) => {
    const [message, handle] = args as [Handoff | undefined, { close?: () => void } | undefined];
    if (message?.act === 'newconn') latest.set(message.key, handle);
    return send(...args);
  };
  // A confirmed connection is closed in the primary already, and closing it again does nothing.
  child.once('close', () => latest.forEach((handle) => handle?.close?.()));
}
