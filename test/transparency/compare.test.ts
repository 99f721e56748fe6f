import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { noise, PROJECT_ROOT, sha256 } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { app, BLOB, MODIFIED, PREFIX } from './app.js';
import { POSITIONS, startPositions } from './positions.js';

const UPLOAD = noise(300_000);
const READ = `page blob large empty untyped a.tar.gz always-gzip rendered personal download policies created no-content
  reset-content not-modified moved login teapot busy unregistered upload hinted strong unquoted`.split(/\s+/);
const VALIDATED = ['strong', 'strong-page', 'weak', 'unquoted', 'dated', 'oddly-dated'];

/** `headers` may be a function of the headers of an earlier GET, as a client that holds a copy would send them. */
const REQUESTS = [
  ...READ.flatMap((route) => [{ path: route }, { path: route, method: 'HEAD' }]),
  ...['echo//a/./b;c=d', 'echo/%2f%C3%A5+%20?a=%&a=b+c?', 'echo?'].map((path) => ({ path })),
  {
    path: 'echo',
    headers: { cookie: 'a=1; b=2', authorization: 'Basic YTpi', origin: 'https://a.example', x_y: '\xe5' },
  },
  ...['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND', 'GET'].map((method) => ({
    path: 'echo',
    method,
    headers: { 'content-length': UPLOAD.length, 'content-type': 'text/plain; charset=iso-8859-1' },
    body: UPLOAD,
  })),
  { path: 'echo', method: 'POST' },
  { path: 'echo', method: 'POST', headers: { 'transfer-encoding': 'chunked', expect: '100-continue' }, body: UPLOAD },
  ...['strong', 'strong-page', 'weak', 'unquoted'].flatMap((path) =>
    [
      { path, headers: ({ etag }) => ({ 'if-none-match': etag }) },
      { path, method: 'HEAD', headers: ({ etag }) => ({ 'if-none-match': etag }) },
      { path, method: 'PUT', headers: ({ etag }) => ({ 'if-match': etag }) },
      { path, method: 'PUT', headers: { 'if-match': '"v0"' } },
    ].map((request) => ({ ...request, edgeOnly: path === 'unquoted' })),
  ),
  ...VALIDATED.map((path) => ({ path, headers: { 'if-none-match': '"v0"' } })),
  { path: 'strong', headers: { 'if-none-match': '*' } },
  { path: 'strong', headers: { 'if-none-match': '"v1"' }, edgeOnly: true },
  ...['strong', 'strong-page', 'dated', 'oddly-dated'].map((path) => ({
    path,
    headers: (held) => ({ 'if-modified-since': held['last-modified'] }),
    edgeOnly: true,
  })),
  ...['0-', '0-99', '1000-', '69990-69999', '70000-'].map((range) => ({
    path: 'strong',
    headers: { range: `bytes=${range}` },
  })),
  { path: 'strong', headers: ({ etag }) => ({ range: 'bytes=1000-', 'if-range': etag }) },
  { path: 'strong', headers: { range: 'bytes=1000-', 'if-range': '"v0"' } },
  { path: 'dated', headers: { range: 'bytes=1000-', 'if-range': MODIFIED } },
];

const listOf = (value = '') => value.split(/\s*,\s*/).filter(Boolean);
const addsAtMost = (item) => (ours, theirs) =>
  expect(listOf(ours).filter((one) => one !== item)).toEqual(listOf(theirs));
const any = () => {};

/** Each header that may differ, and how far. The manual gives the reasons. */
const DIFFERENCES = {
  connection: any,
  'keep-alive': any,
  'transfer-encoding': any,
  'x-padding': any,
  date: (ours) => expect(Date.parse(ours)).toBeGreaterThan(0),
  vary: addsAtMost('Accept-Encoding'),
  'cache-control': addsAtMost('no-transform'),
  etag(ours, theirs, { position, gzip }) {
    if (position !== 'cdn' && !gzip) expect(ours).toBe(theirs);
  },
  'content-encoding': (ours, theirs, { gzip }) => expect(gzip ? [theirs, 'gzip'] : [theirs]).toContain(ours),
  'accept-ranges': (ours, theirs, { gzip }) => expect(gzip ? [theirs, undefined] : [theirs]).toContain(ours),
  'content-length'(ours, theirs, { gzip, method, status }) {
    if (gzip || theirs === undefined || status === 304) return;
    expect(method === 'HEAD' ? [theirs] : [theirs, undefined]).toContain(ours);
  },
};

async function send(base, { path, method, headers = {}, body }, accept, ca) {
  const url = `${base}/${path}`;
  const held = typeof headers === 'function' && (await rawGet(url, { headers: accept, ca })).headers;
  return rawGet(url, { method, body, ca, headers: { ...accept, ...(held ? headers(held) : headers) } });
}

const titleOf = ({ method = 'GET', path, headers = {} }) =>
  `${method} /${path} ${JSON.stringify(typeof headers === 'function' ? headers({ etag: 'held', 'last-modified': 'held' }) : headers)}`;

function essence({ status, headers, body }) {
  const same = Object.entries(headers).filter(([name]) => !(name in DIFFERENCES));
  return { status, headers: Object.fromEntries(same), body: body.length < 1_000 ? String(body) : sha256(body) };
}

it('has each difference in the manual', () => {
  const manual = readFileSync(join(PROJECT_ROOT, 'docs/origins.md'), 'utf8').toLowerCase().split('## what differs')[1];
  for (const name of Object.keys(DIFFERENCES)) expect(manual).toContain(`\`${name}\``);
});

describe('an origin through sizeveil', () => {
  let origin, proxies;
  beforeAll(async () => {
    origin = await startOrigin(app);
    proxies = await startPositions(['--origin', origin.url + PREFIX, '--no-learn']);
  });
  afterAll(() => Promise.all([proxies.stop(), origin.stop()]));

  const clients = POSITIONS.flatMap((position) => ['identity', 'gzip'].map((coding) => [position, coding]));
  describe.each(clients)('at %s, to a client of %s', (position, coding) => {
    const [gzip, accept] = [coding === 'gzip', { 'accept-encoding': coding }];
    const through = (request) => send(proxies.urlOf(position), request, accept, proxies.ca);
    const requests = REQUESTS.filter(({ edgeOnly }) => !edgeOnly || position !== 'cdn');

    it.each(requests.map((request) => [titleOf(request), request]))(
      'answers %s as it does directly',
      async (_, request) => {
        const [ours, theirs] = [await through(request), await send(origin.url + PREFIX, request, accept)];
        // HTTP lets a server ignore Range, and a part of a wrapper could not be decoded.
        if (gzip && ours.status === 200 && [206, 416].includes(theirs.status))
          return expect(ours.body.equals(BLOB)).toBe(true);
        expect(essence(ours)).toEqual(essence(theirs));
        if (position === 'edge with TLS' && !gzip) {
          for (const name of ['vary', 'cache-control', 'x-padding'])
            expect(ours.headers[name]).toBe(theirs.headers[name]);
        }
        const context = { position, gzip, method: request.method, status: theirs.status };
        for (const [name, check] of Object.entries(DIFFERENCES))
          check(ours.headers[name], theirs.headers[name], context);
      },
    );
  });
});
