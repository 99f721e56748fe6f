import type { FastifyInstance } from 'fastify';
import type { AddressInfo } from 'node:net';
import { badConfig } from '../config/validate.js';
import { messageOf } from '../errors.js';

/** Gives the URL to reach it by. */
export async function listen(
  app: FastifyInstance,
  flag: string,
  host: string,
  port: number,
  secure = false,
): Promise<string> {
  try {
    await app.listen({ host, port });
  } catch (error) {
    throw badConfig(`--${flag} ${port} on ${host}: ${messageOf(error)}`);
  }
  const name = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host.includes(':') ? `[${host}]` : host;
  return `${secure ? 'https' : 'http'}://${name}:${(app.server.address() as AddressInfo).port}`;
}
