// HTTPS with HTTP/2 and HTTP/1.1. With the OpenSSL config, the padding goes inside TLS.
//
//   node --openssl-config=config/tls-padding.cnf examples/http2.js cert.pem key.pem
import { readFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';
import { middleware } from 'sizeveil/node';

const [cert, key] = process.argv.slice(2).map((file) => readFileSync(file));
const pages = new Map([
  ['/short', 'a'.repeat(1000)],
  ['/long', 'b'.repeat(1080)],
]);

const pad = await middleware({
  catalog: [...pages].map(([key, page]) => ({ key, size: page.length })),
  compress: false,
});

function answer(request, response) {
  const page = pages.get(request.url);
  response.writeHead(page ? 200 : 404, { 'content-type': 'text/plain' }).end(page);
}

// Use the request and response objects. What is written straight to an HTTP/2 stream is not padded.
const server = createSecureServer({ cert, key, allowHTTP1: true, noDelay: true }, (request, response) =>
  pad(request, response, () => answer(request, response)),
);
server.listen(process.env.PORT ?? 3000, '127.0.0.1', () => console.log(`https://127.0.0.1:${server.address().port}`));
