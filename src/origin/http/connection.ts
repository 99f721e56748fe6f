import { buildConnector } from 'undici';
import { adaptOriginSocket } from '../../internals/origin-socket.js';
import type { HttpSpec } from '../spec.js';

export { wasStale } from '../../internals/origin-socket.js';

const MAX_CONNECT_MS = 10_000;

/** Connects undici to an origin. `tls` overrides the options of the connection. */
export function originConnector(
  spec: Pick<HttpSpec, 'ca' | 'socketPath' | 'serverName'> | number,
  timeoutMs: number | string | undefined,
  tls: object = {},
): buildConnector.connector {
  if (typeof spec === 'number') return originConnector({ ca: timeoutMs as string }, spec);
  const { ca, socketPath, serverName } = spec;
  const timeout = Math.min(timeoutMs as number, MAX_CONNECT_MS);
  const connect = buildConnector({ rejectUnauthorized: true, ca, socketPath, timeout, ...tls });
  return (options, done) =>
    // By default undici checks the certificate against the name in Host, which may be the client's.
    connect({ ...options, servername: serverName }, (...result) => {
      if (result[1]) adaptOriginSocket(result[1]);
      done(...result);
    });
}
