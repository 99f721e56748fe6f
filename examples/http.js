// A plain node:http server.
//
//   node examples/http.js
import { createServer } from 'node:http';
import { middleware } from 'sizeveil/node';

const pages = new Map([
  ['/short', 'a'.repeat(1000)],
  ['/long', 'b'.repeat(1080)],
]);

// With a catalog, the two pages have one length from the first request on.
const pad = await middleware({
  catalog: [...pages].map(([key, page]) => ({ key, size: page.length })),
  compress: false,
});

function answer(request, response) {
  const page = pages.get(request.url);
  response.writeHead(page ? 200 : 404, { 'content-type': 'text/plain' }).end(page);
}

const server = createServer((request, response) => pad(request, response, () => answer(request, response)));
server.listen(process.env.PORT ?? 3000, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
