import Fastify, { type FastifyInstance } from 'fastify';
import type { AcmeFolder } from './certificates/acme-folder.js';
import { hostNameOf, type HostTable } from './sites/hosts.js';

const CHALLENGE_PATH = '/.well-known/acme-challenge/';
const HOST_NAME = /^(?:[\w.-]+|\[[\da-f:.]+\])$/;
const TIMEOUT_MS = 10_000;

/**
 * The server on `--http-port`. It answers ACME challenges, and sends every other request to HTTPS. Nothing is padded,
 * since an observer reads plain HTTP anyway.
 */
export function buildHttpPort(hosts: HostTable, httpsPort: number, acme: AcmeFolder | undefined): FastifyInstance {
  const app = Fastify({
    forceCloseConnections: true,
    connectionTimeout: TIMEOUT_MS,
    requestTimeout: TIMEOUT_MS,
    rewriteUrl: () => '/',
  });
  // A hook sees every method, and comes before any body is read.
  app.addHook('onRequest', async ({ originalUrl, host }, reply) => {
    const name = hostNameOf(host);
    if (originalUrl.startsWith(CHALLENGE_PATH)) {
      const answer = await acme?.readChallenge(originalUrl.slice(CHALLENGE_PATH.length)).catch(() => undefined);
      if (answer !== undefined) return reply.send(answer);
    }
    if (!HOST_NAME.test(name) || !originalUrl.startsWith('/')) return reply.code(400).send('400 Bad Request\n');
    if (hosts.find(name) === undefined) return reply.code(421).send('421 Misdirected Request\n');
    return reply.redirect(`https://${name}${httpsPort === 443 ? '' : `:${httpsPort}`}${originalUrl}`, 308);
  });
  return app;
}
