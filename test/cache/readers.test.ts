import { once } from 'node:events';
import http2 from 'node:http2';
import { connect } from 'node:net';
import { gunzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { seededRandom } from '../support/basics.js';
import { makeSecrets } from '../support/observing/secure.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const KNOWN_BY = ['x-api-key', 'x-forwarded-for', 'accept-language', 'cookie', 'authorization', 'nothing'];
/** Each is a way in which an origin may rightly mark an answer that depends on `name`. */
const POLICIES = {
  silent: () => ({}),
  'no-cache': () => ({ 'cache-control': 'no-cache' }),
  expired: () => ({ expires: '3600' }),
  private: () => ({ 'cache-control': 'private, max-age=600' }),
  vary: (name) => ({ 'cache-control': 'max-age=600', vary: name }),
  'vary-and-revalidate': (name) => ({ 'cache-control': 'public, max-age=0', vary: name }),
};
const dateOf = (version) => new Date(1e12 + version * 1000).toUTCString();

/** Serves `/~KNOWN_BY/POLICY/VALIDATOR`. Each answer names its reader, and all readers get the same validators. */
function readerNamingApp() {
  const versions = new Map();
  return ({ method, url, headers, socket }, response) => {
    const path = decodeURIComponent(url.replace(/\?$/, ''));
    const [knownBy, policy, validator] = path.slice(2).split('/');
    if (method === 'PUT' || method === 'DELETE') versions.set(path, (versions.get(path) ?? 0) + 1);
    const version = versions.get(path) ?? 0;
    const seen = { 'x-forwarded-for': socket.remoteAddress, ...headers, [headers.connection]: undefined };
    const head = POLICIES[policy](knownBy);
    if (validator === 'etag') head.etag = `"${version}"`;
    if (validator === 'date') head['last-modified'] = dateOf(version);
    const holds = headers['if-none-match']
      ? headers['if-none-match'] === head.etag
      : Date.parse(headers['if-modified-since']) >= Date.parse(head['last-modified']);
    if (holds && (method === 'GET' || method === 'HEAD')) return response.writeHead(304, head).end();
    const body = `${method === 'HEAD' ? 'GET' : method} ${url} version ${version} for ${seen[knownBy]}`;
    response.writeHead(200, { ...head, 'content-length': body.length }).end(body);
  };
}

function randomRequest(random, paths, reader, mayWrite, onHttp2) {
  const pick = (list) => list[Math.floor(random() * list.length)];
  const method = pick(['GET', 'GET', 'GET', 'GET', 'HEAD', ...(mayWrite ? ['PUT', 'DELETE', 'POST'] : [])]);
  const path = pick(paths);
  const url = pick([path, path, path, path.replace('~', '%7E'), `${path}?`]);
  const knownBy = path.slice(2).split('/')[0];
  const lines = [`${method} ${url} HTTP/1.1`, 'Host: site.example'];
  if (!/forwarded|nothing/.test(knownBy) && reader > 1) lines.push(`${knownBy}: reader-${reader}`);
  const version = Math.floor(random() * 3);
  const extras = [
    [0.3, 'Accept-Encoding: gzip'],
    [0.2, pick([`If-None-Match: "${version}"`, `If-Modified-Since: ${dateOf(version)}`])],
    [0.1, pick(['Cache-Control: no-cache', 'Cache-Control: max-age=60', 'Pragma: no-cache'])],
    [onHttp2 ? 0 : 0.1, 'Connection: accept-language'],
  ];
  for (const [chance, line] of extras) if (random() < chance) lines.push(line);
  return { method, path, url, lines, text: `${lines.join('\r\n')}\r\n\r\n` };
}

/** The first response in `text` and what follows it. Undefined while it is not whole. */
function firstResponse(text, method) {
  let at = text.indexOf('\r\n\r\n') + 4;
  if (at < 4) return undefined;
  const head = text.slice(0, at);
  const status = head.split(' ')[1];
  let body = '';
  const length = method === 'HEAD' || status === '304' ? 0 : /^content-length: (\d+)/im.exec(head)?.[1];
  if (length !== undefined) body = text.slice(at, (at += Number(length)));
  for (let size = length === undefined; size; at += size + 2) {
    const start = text.indexOf('\r\n', at) + 2;
    if (start < 2 || start <= at) return undefined;
    size = parseInt(text.slice(at, start), 16);
    body += text.slice((at = start), start + size);
  }
  if (at > text.length) return undefined;
  if (body && /^content-encoding: gzip/im.test(head)) body = String(gunzipSync(Buffer.from(body, 'latin1')));
  return { answer: `${status} ${body}`, rest: text.slice(at) };
}

/** Sends requests in one write, from the reader's own loopback address. */
async function pipeline(url, reader, requests) {
  const socket = connect({ host: '127.0.0.1', port: new URL(url).port, localAddress: `127.0.0.${reader}` });
  socket.setEncoding('latin1').write(requests.map(({ text }) => text).join(''));
  const answers = [];
  let text = '';
  for await (const chunk of socket) {
    text += chunk;
    for (let next; (next = firstResponse(text, requests[answers.length].method)); text = next.rest) {
      if (answers.push(next.answer) === requests.length) return answers;
    }
  }
  return answers;
}

/** Sends the same requests in turn as a browser would: on the reader's one HTTP/2 connection, and with the last cover. */
function browsers(ca) {
  const readers = new Map();
  onTestFinished(() => readers.forEach(({ session }) => session.destroy()));
  return async (url, reader, requests) => {
    if (!readers.has(reader))
      readers.set(reader, { session: http2.connect(url, { ca, localAddress: `127.0.0.${reader}` }) });
    const browser = readers.get(reader);
    const answers = [];
    for (const { method, url: path, lines } of requests) {
      const headers = Object.fromEntries(lines.slice(2).map((line) => line.split(': ')));
      if (browser.cover) headers.cookie = [browser.cover, headers.cookie ?? []].flat();
      const stream = browser.session.request({ ':method': method, ':path': path, ...headers }, { endStream: true });
      const [[head], chunks] = await Promise.all([once(stream, 'response'), stream.toArray()]);
      [browser.cover] = head['set-cookie'][0].split(';');
      const body = Buffer.concat(chunks);
      answers.push(`${head[':status']} ${body.length > 0 && head['content-encoding'] ? gunzipSync(body) : body}`);
    }
    return answers;
  };
}

it.each([[['--cache', '8MiB']], [['--cache', '8MiB', '--http2', '--cover-requests']], [[]]])(
  'gives every reader what the origin gives directly, with %j',
  async (flags) => {
    const [behind, twin] = await Promise.all([0, 1].map(() => untilTestEnds(startOrigin(readerNamingApp()))));
    const tls = flags.includes('--http2') ? makeSecrets() : undefined;
    if (tls) onTestFinished(tls.remove);
    const proxy = await untilTestEnds(startServe(['--origin', behind.url, ...flags, ...(tls?.flags ?? [])]));
    const send = tls ? browsers(tls.cert) : pipeline;
    const random = seededRandom(20);
    const paths = KNOWN_BY.flatMap((name) =>
      Object.keys(POLICIES).flatMap((policy) => ['etag', 'date', 'none'].map((kind) => `/~${name}/${policy}/${kind}`)),
    ).filter(() => flags.length > 0 || random() < 0.2);

    const wrong = [];
    async function visit(reader, near, mayWrite) {
      const count = 1 + Math.floor(random() * 4);
      const requests = Array.from({ length: count }, () => randomRequest(random, near, reader, mayWrite, tls));
      const [through, direct] = await Promise.all([
        send(proxy.url, reader, requests),
        pipeline(twin.url, reader, requests),
      ]);
      requests.forEach(({ path }, index) => {
        if (through[index] !== direct[index]) wrong.push(`${path}: got ${through[index]}, not ${direct[index]}`);
      });
    }
    for (const [index, path] of paths.entries()) {
      const near = [path, path, path, paths[Math.floor(random() * index)]];
      // A writer goes alone, since a read beside a write may rightly get either version.
      await Promise.all([1, 2, 3].map((reader) => visit(reader, near, false)));
      await visit(1 + Math.floor(random() * 3), near, true);
      await Promise.all([3, 2].map((reader) => visit(reader, near, false)));
    }
    expect(wrong).toEqual([]);
    if (flags.length > 0) expect((await proxy.status()).traffic.cache.hits).toBeGreaterThan(50);
  },
  120_000,
);
