// The subjects that are Fastify apps. Arguments: the kind, its settings as JSON, then a certificate and key for TLS.
import httpProxy from '@fastify/http-proxy';
import Fastify from 'fastify';
import { readFileSync } from 'node:fs';

const KINDS = {
  bare: (app, settings) => app.register(httpProxy, settings),
  plugin: (app, settings) => app.register(import('../dist/index.js'), settings),
  /** No server on Fastify can do less. */
  buffer(app, { root }) {
    const files = new Map();
    app.get('/*', ({ url }, reply) => {
      if (!files.has(url)) files.set(url, readFileSync(root + url));
      reply.send(files.get(url));
    });
  },
};

const [kind, settings, cert, key] = process.argv.slice(2);
const app = Fastify(cert ? { https: { cert: readFileSync(cert), key: readFileSync(key) } } : {});
await KINDS[kind](app, JSON.parse(settings));
console.log(await app.listen({ host: '127.0.0.1', port: 0 }));
