// A bare node:http2 server, or with `http1` a node:https one, that sends ready buffers. Arguments: a folder of .gz files, a certificate and a key.
import { readFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';
import { createServer } from 'node:https';

const [root, cert, key, http1] = process.argv.slice(2);
const files = new Map();
const bodyOf = (path) => files.get(path) ?? files.set(path, readFileSync(`${root}${path}.gz`)).get(path);
const headOf = ({ length }) => ({ 'content-type': 'text/html', 'content-encoding': 'gzip', 'content-length': length });
const options = { cert: readFileSync(cert), key: readFileSync(key), noDelay: true };
const server = http1
  ? createServer(options, ({ url }, response) => response.writeHead(200, headOf(bodyOf(url))).end(bodyOf(url)))
  : createSecureServer(options);
server.on('sessionError', () => {});
server.on('stream', (stream, { ':path': path }) => {
  const body = bodyOf(path);
  stream.on('error', () => {});
  stream.respond(headOf(body));
  stream.end(body);
});
server.listen(0, '127.0.0.1', () => console.log(`https://127.0.0.1:${server.address().port}`));
