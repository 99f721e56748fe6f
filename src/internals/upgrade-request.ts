import { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { announcesBody } from '../http/headers.js';
import { privateApi } from './private-api.js';
import { trialResponse, trialSocket } from './trial.js';

const UPGRADE_ROUTING = privateApi({
  name: 'upgrade-routing',
  reason: 'Node 20 cannot choose which requests are upgrades, and gives an upgrade no response that could be padded.',
  fallback: 'WebSockets and other upgrades are passed to the origin as ordinary requests, and so do not work.',
  check() {
    const socket = trialSocket();
    const response = trialResponse(socket);
    const assigned = response.socket === socket;
    response.detachSocket(socket);
    return 'upgrade' in response.req && assigned && response.socket === null;
  },
});

/**
 * A request that counts as an upgrade only where we would tunnel it. Java and `curl --http2` offer h2c
 * on ordinary requests, which in a tunnel would all go unpadded.
 */
export class ProxiedRequest extends IncomingMessage {
  declare private offersUpgrade: boolean;

  get upgrade(): boolean {
    if (!this.offersUpgrade || this.method === 'CONNECT') return this.offersUpgrade;
    const { method, headers } = this;
    const staysHttp = /\b(?:h2c?|HTTP|TLS)\b/i.test(headers.upgrade ?? '');
    return method === 'GET' && !announcesBody(headers) && !staysHttp && UPGRADE_ROUTING.available;
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}

/** The last response of a connection. Undefined where an earlier response is still being sent on it. */
export function responseOnSocket(request: IncomingMessage, socket: Socket): ServerResponse | undefined {
  const response = new ServerResponse(request);
  response.shouldKeepAlive = false;
  try {
    response.assignSocket(socket);
    return response;
  } catch {
    return undefined;
  }
}

export const releaseSocket = (response: ServerResponse, socket: Socket): void => response.detachSocket(socket);
