import { availableParallelism } from 'node:os';
import { z } from 'zod';
import { bytes, duration, GIB, onOrOff, oneOf, text, whole } from '../fields.js';
import { option } from '../option.js';

const MAX_WORKERS = 256;
const port = whole(0, 65_535);
const workers = z.preprocess(
  (value) => (value === 'auto' ? Math.min(availableParallelism(), MAX_WORKERS) : value),
  whole(1, MAX_WORKERS),
);

export const LISTENING_OPTIONS = {
  host: option(text, 'host', 'the address to listen on', '127.0.0.1'),
  port: option(port, 'port', 'the port that clients use', '8080'),
  http2: option(onOrOff, '', 'offer HTTP/2 as well; needs TLS', 'false'),
  httpPort: option(
    port,
    'port',
    'redirect plain HTTP on this port to HTTPS, and answer ACME challenges (80 with ACME)',
  ),
  redirectPort: option(port, 'port', 'the HTTPS port that those redirects name; by default the same as --port'),
  proxyProtocol: option(
    onOrOff,
    '',
    "expect a load balancer's PROXY protocol header, version 1 or 2, on each connection",
    'false',
  ),
  workers: option(workers, 'count', 'processes that share the port, or auto for one per CPU core', '1'),
  cache: option(
    bytes(0, 1024 * GIB),
    'bytes',
    'memory for a cache of popular objects (32MiB for a folder, otherwise none)',
  ),
  adminHost: option(text, 'host', 'the address of the admin port; by default the same as --host'),
  adminPort: option(port, 'port', 'the port for the admin page, metrics and health checks', '9090'),
  adminToken: option(
    text,
    'token',
    'the password of the admin port; needed when that listens on more than localhost, except for health checks',
  ),
  readyNeedsOrigin: option(onOrOff, '', 'fail /readyz while the origin does not answer, as a sidecar should', 'false'),
  drainTimeout: option(duration(0), 'duration', 'how long open requests get to finish on SIGTERM', '25s'),
};

export const LOG_OPTIONS = {
  logLevel: option(
    oneOf(['debug', 'info', 'warn', 'error', 'silent']),
    'level',
    'debug, info, warn, error or silent',
    'info',
  ),
  logFormat: option(oneOf(['text', 'json']), 'format', 'text or json', 'text'),
};
