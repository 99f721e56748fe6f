import { buildConnector } from 'undici';
import { adaptOriginSocket } from '../../internals/origin-socket.js';
import type { HttpSpec } from '../spec.js';

const MAX_CONNECT_MS = 10_000;

/** Connects undici to an origin. `tls` overrides the options of the connection. */
export function originConnector(
  { ca, socketPath, serverName }: Pick<HttpSpec, 'ca' | 'socketPath' | 'serverName'>,
  timeoutMs: number,
  tls: object = {},
): buildConnector.connector {
  const timeout = Math.min(timeoutMs, MAX_CONNECT_MS);
  const connect = buildConnector({ rejectUnauthorized: true, ca, socketPath, timeout, ...tls });
  return (options, done) =>
    // By default undici checks the certificate against the name in Host, which may be the client's.
    connect({ ...options, servername: serverName }, (...result) => {
      if (result[1]) adaptOriginSocket(result[1]);
      done(...result);
    });
}
