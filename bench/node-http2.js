// A bare node:http2 server that sends ready buffers. Arguments: a folder of .gz files, a certificate and a key.
import { readFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';

const [root, cert, key] = process.argv.slice(2);
const files = new Map();
const server = createSecureServer({ cert: readFileSync(cert), key: readFileSync(key), noDelay: true });
server.on('sessionError', () => {});
server.on('stream', (stream, { ':path': path }) => {
  if (!files.has(path)) files.set(path, readFileSync(`${root}${path}.gz`));
  const body = files.get(path);
  stream.on('error', () => {});
  stream.respond({ 'content-type': 'text/html', 'content-encoding': 'gzip', 'content-length': body.length });
  stream.end(body);
});
server.listen(0, '127.0.0.1', () => console.log(`https://127.0.0.1:${server.address().port}`));
