// Hono on its Node server. The middleware goes around Hono, so that it sees Node's own response.
//
//   node examples/hono.js
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { createServer } from 'node:http';
import { middleware } from 'sizeveil/node';

const pad = await middleware({
  catalog: [
    { key: '/short', size: 1000 },
    { key: '/long', size: 1080 },
  ],
  compress: false,
});

const app = new Hono();
app.get('/short', (context) => context.text('a'.repeat(1000)));
app.get('/long', (context) => context.text('b'.repeat(1080)));

const listener = getRequestListener(app.fetch);
const server = createServer((request, response) => pad(request, response, () => listener(request, response)));
server.listen(process.env.PORT ?? 3000, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
