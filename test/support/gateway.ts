import Fastify from 'fastify';
import { readFileSync } from 'node:fs';
import { METHODS } from 'node:http';
import { sizeveil } from '../../src/index.js';

const camelCase = (flag) => flag.replace(/-([a-z0-9])/g, (_, letter) => letter.toUpperCase());

function optionsOf(args) {
  const options = {};
  args.forEach((arg, index) => {
    const [, negated, flag] = /^--(no-)?(.*)$/.exec(arg) ?? [];
    const value = args[index + 1];
    if (flag) options[camelCase(flag)] = value === undefined || value.startsWith('--') ? !negated : value;
  });
  return options;
}

/** A Fastify app with the plugin's `upstream`, from the arguments of `serve`, so that one suite tests both. */
export async function startGateway(args, proxy = {}) {
  const { origin, tlsCert, tlsKey, ...options } = optionsOf(args);
  let output = '';
  const app = Fastify({
    logger: { level: 'warn', stream: { write: (line) => (output += line) } },
    forceCloseConnections: true,
    https: tlsCert && { cert: readFileSync(tlsCert), key: readFileSync(tlsKey) },
  });
  for (const method of METHODS) {
    if (method !== 'CONNECT' && !app.supportedMethods.includes(method)) app.addHttpMethod(method, { hasBody: true });
  }
  await app.register(sizeveil, { upstream: origin, proxy, ...options });
  return {
    app,
    url: await app.listen({ host: '127.0.0.1', port: 0 }),
    output: () => output,
    status: async () => app.sizeveil.status(),
    stop: () => app.close().then(() => 0),
  };
}
