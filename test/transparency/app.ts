import { gzipSync } from 'node:zlib';
import { noise, sha256 } from '../support/basics.js';
import { prose } from '../support/site.js';

export const PREFIX = '/app';
export const MODIFIED = new Date(1e12).toUTCString();
export const BLOB = noise(70_000);
const PAGE = prose(9_000);
const HTML = { 'content-type': 'text/html; charset=utf-8' };

/** A response of a stated length. Node leaves the body out for HEAD. */
const whole =
  (status, headers, body = '') =>
  (_, response) =>
    response.writeHead(status, { 'content-length': Buffer.byteLength(body), ...headers }).end(body);
const chunked = (status, headers, body) => (_, response) => response.writeHead(status, headers).end(body);

/** An object with the given validators, which are compared as text, as many servers do. */
const validated =
  (validators, body = BLOB, type = 'application/octet-stream') =>
  (request, response) => {
    const {
      'if-none-match': tag,
      'if-modified-since': date,
      'if-match': needed,
      'if-range': ifRange,
      range,
    } = request.headers;
    const policy = { ...validators, 'cache-control': 'max-age=60', vary: 'Accept-Language' };
    if (needed && needed !== validators.etag) return whole(412)(request, response);
    if (request.method === 'PUT') return response.writeHead(204, validators).end();
    if (tag ? tag === '*' || tag === validators.etag : date && date === validators['last-modified']) {
      return response.writeHead(304, policy).end();
    }
    const headers = { ...policy, 'content-type': type, 'accept-ranges': 'bytes' };
    const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(range) ?? [];
    if (!first || (ifRange && !Object.values(validators).includes(ifRange)))
      return whole(200, headers, body)(request, response);
    if (first >= body.length) return whole(416, { 'content-range': `bytes */${body.length}` })(request, response);
    const end = last ? Number(last) : body.length - 1;
    const part = { ...headers, 'content-range': `bytes ${first}-${end}/${body.length}` };
    return whole(206, part, body.subarray(Number(first), end + 1))(request, response);
  };

const ROUTES = {
  page: whole(200, { ...HTML, 'content-language': 'en', 'x-many': ['1', '2'] }, PAGE),
  blob: whole(200, { 'content-type': 'image/png', 'docker-content-digest': `sha256:${sha256(BLOB)}` }, BLOB),
  large: whole(200, { 'content-type': 'video/mp4' }, noise(1_500_000)),
  empty: whole(200, HTML),
  untyped: whole(200, {}, 'text'),
  'a.tar.gz': whole(200, { 'content-type': 'application/gzip' }, gzipSync(PAGE)),
  'always-gzip': whole(200, { ...HTML, 'content-encoding': 'gzip' }, gzipSync(PAGE)),
  rendered: chunked(200, HTML, PAGE),
  personal: chunked(200, { ...HTML, vary: 'Cookie', 'set-cookie': ['a=1; HttpOnly', 'b=2'] }, PAGE),
  download: whole(
    200,
    { 'content-disposition': Buffer.from('attachment; filename="år.pdf"').toString('latin1') },
    'pdf',
  ),
  policies: whole(
    200,
    { 'content-security-policy': `default-src ${'https://a.example '.repeat(150)}'self'` },
    'long head',
  ),
  created: whole(201, { location: 'https://other.example/1' }, 'made'),
  'no-content': chunked(204, { 'x-id': '7' }),
  'reset-content': whole(205),
  'not-modified': chunked(304, { 'content-length': 9 }),
  moved: whole(308, { location: 'page?a=b' }, 'moved'),
  login: whole(401, { 'www-authenticate': ['Basic realm="a"', 'Bearer'] }, 'who?'),
  teapot: whole(418, HTML, PAGE),
  busy: whole(503, { 'retry-after': '3' }, 'later'),
  unregistered: whole(599, {}, 'odd'),
  strong: validated({ etag: '"v1"', 'last-modified': MODIFIED }),
  'strong-page': validated({ etag: '"v1"', 'last-modified': MODIFIED }, PAGE, 'text/html'),
  weak: validated({ etag: 'W/"v1"' }),
  unquoted: validated({ etag: 'v1' }),
  dated: validated({ 'last-modified': MODIFIED }),
  'oddly-dated': validated({ 'last-modified': 'yesterday' }),
  /** As a tus server does. */
  upload: (request, response) =>
    request.method === 'HEAD'
      ? response.writeHead(200, { 'upload-offset': '5', 'cache-control': 'no-store' }).end()
      : whole(404)(request, response),
  hinted(request, response) {
    response.writeContinue();
    response.writeEarlyHints({ link: '</a.css>; rel=preload' });
    whole(200, HTML, PAGE)(request, response);
  },
  async echo(request, response) {
    const { method, url, headers } = request;
    const kept = Object.entries(headers).filter(
      ([name]) =>
        !/^(?:host|connection|accept-encoding|expect|x-forwarded-.*|content-length|transfer-encoding)$/.test(name),
    );
    const seen = { method, url, headers: kept.sort(), body: sha256(Buffer.concat(await request.toArray())) };
    whole(200, { 'content-type': 'application/json' }, JSON.stringify(seen))(request, response);
  },
};

/** An origin with one route for each thing that servers do. */
export function app(request, response) {
  return ROUTES[request.url.slice(PREFIX.length).split(/[/?]/)[1]](request, response);
}
