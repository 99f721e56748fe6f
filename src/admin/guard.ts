import type { FastifyRequest } from 'fastify';
import { hash, timingSafeEqual } from 'node:crypto';

/** The caller's mistake. Every other failure of an admin route is a 503. */
export class BadRequest extends Error {
  constructor(
    message: string,
    readonly status = 400,
  ) {
    super(message);
  }
}

export function isLoopback(host: string): boolean {
  return /^(?:localhost|127(?:\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** A bearer token, or the password that a browser asks for. */
function presentedToken(authorization = ''): string {
  const [, kind = '', value = ''] = /^(\w+) +(.*)$/.exec(authorization) ?? [];
  if (kind.toLowerCase() !== 'basic') return kind.toLowerCase() === 'bearer' ? value : '';
  const pair = Buffer.from(value, 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

const digest = (text: string): Buffer => hash('sha256', text, 'buffer');

/** Goes by the address that the port is bound to, not the peer's: a sidecar makes every peer look local. */
export function refusalOf(request: FastifyRequest, host: string, token: string | undefined): BadRequest | undefined {
  const { origin, authorization } = request.headers;
  // A browser sends another site's form here with whatever password it remembers.
  if (request.method === 'POST' && origin !== undefined && URL.parse(origin)?.host !== request.host) {
    return new BadRequest('requests from other sites are refused', 403);
  }
  if (token !== undefined) {
    const matches = timingSafeEqual(digest(presentedToken(authorization)), digest(token));
    return matches ? undefined : new BadRequest('send the admin token as "Authorization: Bearer TOKEN"', 401);
  }
  if (!isLoopback(host))
    return new BadRequest('the admin port listens on more than localhost, so this needs --admin-token', 401);
  // Any web page can point a name of its own at 127.0.0.1.
  if (isLoopback(request.hostname)) return undefined;
  return new BadRequest('open this page as localhost or 127.0.0.1, or set --admin-token to use another host name', 403);
}
