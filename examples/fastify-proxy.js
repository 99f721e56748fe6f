// A Fastify gateway that proxies another server, and pads its responses.
//
//   node examples/fastify-proxy.js http://127.0.0.1:8000
import Fastify from 'fastify';
import sizeveil from 'sizeveil';

// Warnings go to the app's logger.
const app = Fastify({ logger: { level: 'warn' } });
await app.register(sizeveil, { upstream: process.argv[2], budget: '5%' });

console.log(await app.listen({ port: Number(process.env.PORT ?? 3000), host: '127.0.0.1' }));
process.once('SIGTERM', () => app.close());
