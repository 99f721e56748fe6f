import type { FastifyInstance } from 'fastify';
import dns from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, Server, type AddressInfo } from 'node:net';
import { badConfig } from '../config/validate.js';
import { messageOf } from '../errors.js';

export interface Port {
  readonly url: string;
  /** Leaves every open connection alone, even an idle one. */
  stopAccepting(): void;
}

/** `localhost` stands for each of its addresses, as it does for clients. */
async function addressesOf(host: string): Promise<string[]> {
  return host === 'localhost' ? (await dns.lookup(host, { all: true })).map(({ address }) => address) : [host];
}

/** Fastify would make a second server for a second address, without what we have added to the first. */
async function relayTo(server: Server, host: string, port: number, secure: boolean): Promise<Server> {
  const relay = createServer({ allowHalfOpen: !secure, noDelay: true }, (socket) => server.emit('connection', socket));
  // A machine may name ::1 and have IPv6 turned off.
  await once(relay.listen({ host, port }), 'listening').catch(() => {});
  return relay;
}

/** `flag` names the option in an error. */
export async function listen(
  app: FastifyInstance,
  flag: string,
  host: string,
  wanted: number,
  secure = false,
): Promise<Port> {
  const servers: Server[] = [];
  // An HTTP server's own `close` also cuts the connections that it treats as idle.
  const stopAccepting = (): void => servers.splice(0).forEach((server) => Server.prototype.close.call(server));
  app.addHook('preClose', (done) => (stopAccepting(), done()));
  try {
    const [first, ...others] = await addressesOf(host);
    await app.listen({ host: first, port: wanted });
    const { port } = app.server.address() as AddressInfo;
    servers.push(app.server, ...(await Promise.all(others.map((other) => relayTo(app.server, other, port, secure)))));
    const name = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host.includes(':') ? `[${host}]` : host;
    return { url: `${secure ? 'https' : 'http'}://${name}:${port}`, stopAccepting };
  } catch (error) {
    const needsRights = (error as NodeJS.ErrnoException).code === 'EACCES';
    const remedy = needsRights ? '. A port below 1024 needs root, or the systemd unit in docs/deployment.md.' : '';
    throw badConfig(`--${flag} ${wanted} on ${host}: ${messageOf(error)}${remedy}`);
  }
}
