import { describe, expect, it } from 'vitest';
import { headersForOrigin, leavesPrefix, namesOf, upstreamOf } from '../../../src/http/names/request-headers.js';
import { headersForClient } from '../../../src/http/names/response-headers.js';

/** A request for https://site.example/a/page, in front of http://127.0.0.1:3000/app unless told otherwise. */
function exchange({
  origin = 'http://127.0.0.1:3000/app',
  secure = true,
  url = '/a/page',
  headers,
  mount,
  ...options
} = {}) {
  const upstream = upstreamOf(origin, options);
  const asked = { host: 'site.example', ...headers };
  const names = namesOf(upstream, asked, url, secure, mount);
  return {
    sent: headersForOrigin(asked, upstream, names, '192.0.2.7'),
    answer: (name, value) => headersForClient({ [name]: value }, names)[name],
    leaves: leavesPrefix('MOVE', asked, names),
  };
}

describe('a reference that the origin writes', () => {
  it.each([
    ['http://127.0.0.1:3000/app/next?a=/app#b', '/next?a=/app#b'],
    ['https://127.0.0.1:3000/app/next', '/next'],
    ['HTTP://LOCALHOST:3000/app/next', '/next'],
    ['http://[::1]:3000/app', '/'],
    ['//127.0.0.1:3000/app?a', '/?a'],
    ['http://127.0.0.1:3000', '/'],
    ['http://127.0.0.1:3000/%61pp/%2f', '/%2f'],
    ['/app//evil.example', '/.//evil.example'],
    ['/app/app/next', '/app/next'],
    ['../../app/next', '/next'],
    ['https://site.example/app/next', 'https://site.example/next'],
    ['https://SITE.example.:443/app/next', 'https://site.example/next'],
    ['http://site.example/app/next', 'https://site.example/next'],
    ['ws://127.0.0.1:3000/app/live', 'wss://site.example/live'],
  ])('%s becomes %s', (written, given) => {
    for (const name of ['location', 'content-location']) expect(exchange().answer(name, written)).toBe(given);
  });

  it.each([
    '/apple',
    'next',
    '../next',
    '?page=2',
    'https://site.example/next',
    'https://site.example:8443/app/next',
    'http://127.0.0.1:3001/app/next',
    'http://127.0.0.1:3000@other.example/app',
    'https://other.example/app/next?back=http://127.0.0.1:3000/app',
    'myapp://127.0.0.1:3000/app',
    'http://[broken/app',
  ])('%s stays', (written) => expect(exchange().answer('location', written)).toBe(written));

  it("loses the origin's port where it was joined to the client's name", () => {
    expect(exchange({ preserveHost: true }).answer('location', 'http://site.example:3000/app/a/')).toBe('/a/');
  });

  it('still sends a client from HTTP to HTTPS', () => {
    const { answer } = exchange({ secure: false });
    for (const host of ['site.example', '127.0.0.1:3000']) {
      expect(answer('location', `https://${host}/app/a/page`)).toBe('https://site.example/a/page');
    }
  });

  it("is read by the front's name for the site", () => {
    const headers = { host: 'inner:8080', 'x-forwarded-host': 'cdn.example, inner', 'x-forwarded-proto': 'https' };
    const { answer } = exchange({ behindFront: true, secure: false, headers });
    expect(answer('location', 'https://cdn.example/app/next')).toBe('https://cdn.example/next');
  });
});

describe("the origin's other headers", () => {
  const own = 'http://127.0.0.1:3000/app';
  it.each([
    ['refresh', `5; url=${own}/next`, '5; url=/next'],
    ['refresh', "0;URL='/app/next'", "0;URL='/next'"],
    ['refresh', '0, /app/next', '0, /next'],
    ['refresh', '5', '5'],
    [
      'link',
      `<${own}/2?a,b>; rel="next", </app/s.css>; anchor="/app/x"`,
      '</2?a,b>; rel="next", </s.css>; anchor="/x"',
    ],
    ['link', '<https://other.example/app>; title="</app/x>"', '<https://other.example/app>; title="</app/x>"'],
    ['service-worker-allowed', '/app/', '/'],
    ['hx-redirect', '/app/next', '/next'],
    ['access-control-allow-origin', 'http://127.0.0.1:3000', 'https://site.example'],
    ['access-control-allow-origin', 'https://site.example', 'https://site.example'],
    [
      'www-authenticate',
      `Bearer realm="${own}/token",service="a"`,
      'Bearer realm="https://site.example/token",service="a"',
    ],
    ['operation-location', `${own}/jobs/1`, 'https://site.example/jobs/1'],
    [
      'content-security-policy',
      `script-src 'self' ${own}/js/ https://other.example; report-uri /app/csp`,
      `script-src 'self' https://site.example/js/ ${own}/js/ https://other.example; report-uri /csp`,
    ],
    ['etag', `"${own}"`, `"${own}"`],
    ['alt-svc', 'h3=":443"', undefined],
    ['set-cookie', ['s=1; Path=/app', 't=/app; path=/app/a/; Secure'], ['s=1; Path=/', 't=/app; path=/a/; Secure']],
    ['set-cookie', 'path=/app; PATH = /app/ ; HttpOnly', 'path=/app; PATH = /; HttpOnly'],
    ['set-cookie', ['s=1; Path=/', 's=1; Path=/apple', 's=1'], ['s=1; Path=/', 's=1; Path=/apple', 's=1']],
    ['set-cookie', 's=1; Domain=127.0.0.1; Secure', 's=1; Secure'],
    ['set-cookie', 's=1; Domain=.site.example', 's=1; Domain=.site.example'],
  ])('%s: %s', (name, written, given) => expect(exchange().answer(name, written)).toEqual(given));

  it('keep a cookie for a path above the prefix, and for a domain that covers both names', () => {
    const { answer } = exchange({ origin: 'http://app.inner.site.example/a/b' });
    expect(answer('set-cookie', 's=1; Path=/a; Domain=site.example')).toBe('s=1; Path=/; Domain=site.example');
    expect(answer('set-cookie', 's=1; Domain=.Inner.site.example')).toBe('s=1');
  });
});

describe("a client's headers", () => {
  it.each([
    ['destination', 'https://site.example/b%20c', 'http://127.0.0.1:3000/app/b%20c'],
    ['destination', '/b', '/app/b'],
    ['if', '<https://site.example/b> (</token> ["1"])', '<http://127.0.0.1:3000/app/b> (</token> ["1"])'],
    ['upload-concat', 'final;/files/a /files/b', 'final;/app/files/a /app/files/b'],
    ['referer', 'https://site.example/b?c', 'https://site.example/app/b?c'],
    ['referer', 'https://other.example/b', 'https://other.example/b'],
    ['origin', 'https://site.example', 'https://site.example'],
  ])('%s: %s', (name, written, sent) => expect(exchange({ headers: { [name]: written } }).sent[name]).toBe(sent));

  it.each([
    ['/b', false],
    ['https://site.example/b?../..', false],
    ['/../b', true],
    ['https://site.example/%2e%2e/b', true],
    ['http://127.0.0.1:3000/b', true],
    ['../b', true],
  ])('may name %s as a destination outside the prefix: %s', (destination, leaves) => {
    expect(exchange({ headers: { destination } }).leaves).toBe(leaves);
  });

  it('keep their Host, with its port, when asked to', () => {
    for (const headers of [{ host: 'site.example:8443' }, { host: undefined, ':authority': 'site.example:8443' }]) {
      const { sent } = exchange({
        preserveHost: true,
        headers: { ...headers, destination: 'https://site.example:8443/b' },
      });
      expect(sent).toMatchObject({ host: 'site.example:8443', destination: 'http://site.example:8443/app/b' });
    }
  });

  const claims = {
    forwarded: 'host=other.example',
    'x-forwarded-for': '198.51.100.1',
    'x-forwarded-host': 'other.example',
    'x-forwarded-proto': 'http',
    'x-forwarded-port': '81',
    'x-real-ip': '198.51.100.1',
    x_forwarded_host: 'other.example',
  };

  it('are not believed about their way here at the edge', () => {
    expect(exchange({ headers: claims }).sent).toEqual({
      host: '127.0.0.1:3000',
      'x-forwarded-for': '192.0.2.7',
      'x-forwarded-host': 'site.example',
      'x-forwarded-proto': 'https',
    });
  });

  it('are believed behind a front', () => {
    expect(exchange({ headers: claims, behindFront: true }).sent).toEqual({
      ...claims,
      host: '127.0.0.1:3000',
      'x-forwarded-for': '198.51.100.1, 192.0.2.7',
    });
  });
});

describe('a proxy that is mounted under a path', () => {
  it.each([
    ['/app', 'location', '/app/next', '/api/next'],
    ['/app', 'location', '/other', '/other'],
    ['/app', 'refresh', '0; url=http://127.0.0.1:3000/app/next', '0; url=/api/next'],
    ['/app', 'set-cookie', 's=1; Path=/app', 's=1; Path=/api'],
    ['/api', 'location', '/other', '/other'],
    ['/api', 'location', 'http://127.0.0.1:3000/api/next', '/api/next'],
    ['', 'location', 'https://site.example/next', 'https://site.example/api/next'],
    ['', 'location', 'next', 'next'],
    ['', 'access-control-allow-origin', 'http://127.0.0.1:3000', 'https://site.example'],
    ['', 'set-cookie', ['s=1; Path=/', 't=1; Path=/a'], ['s=1; Path=/', 't=1; Path=/api/a']],
  ])('in front of "%s" translates %s: %s', (prefix, name, written, given) => {
    expect(exchange({ origin: `http://127.0.0.1:3000${prefix}`, mount: '/api' }).answer(name, written)).toEqual(given);
  });

  it("takes the mount off a client's references, and refuses a destination outside it", () => {
    const headers = { destination: '/api/b', referer: 'https://site.example/api/c' };
    expect(exchange({ mount: '/api', headers }).sent).toMatchObject({
      destination: '/app/b',
      referer: 'https://site.example/app/c',
    });
    expect(exchange({ mount: '/api', headers: { destination: '/b' } }).leaves).toBe(true);
  });
});
