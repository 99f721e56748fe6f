import { describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { GZIP, rawGet } from '../support/client.js';
import { prose } from '../support/site.js';

const COOKIE = { cookie: 'session=1' };
const HTML = { 'content-type': 'text/html' };

/** Sends text under the headers that the request names, and says which cookies it saw. */
const echoing = (app) =>
  app.get('/*', ({ headers, raw }, reply) =>
    reply
      .headers(JSON.parse(headers['x-answer'] ?? '{}'))
      .header('x-seen', JSON.stringify([headers.cookie, raw.rawHeaders.filter((text) => text.includes('sv_cover'))]))
      .send(prose(9_000)),
  );

async function isCompressed(app, path, asked, answer) {
  const { wire, body } = await rawGet(app.url + path, {
    headers: { ...GZIP, ...asked, 'x-answer': JSON.stringify(answer) },
  });
  expect(body).toEqual(prose(9_000));
  return wire.length < 9_000;
}

describe('compression', () => {
  it.each([
    ['a page for nobody in particular', true, '/', {}, HTML],
    ['a page that varies by cookie', false, '/', COOKIE, { ...HTML, vary: 'Accept-Language, cookie' }],
    [
      'the same, though it is public and dated',
      false,
      '/',
      COOKIE,
      { ...HTML, vary: 'Cookie', 'cache-control': 'public', 'last-modified': 'x' },
    ],
    ['a page for a cookie that says nothing', false, '/', COOKIE, { ...HTML, etag: 'W/"1"' }],
    ['data for a cookie', false, '/me.json', COOKIE, { 'content-type': 'application/json' }],
    ['a script that takes a query', false, '/a.js?callback=x', COOKIE, { 'content-type': 'text/javascript' }],
    ['a page for a password', false, '/', { authorization: 'Basic eDp5' }, HTML],
    ['a page that sets a cookie', false, '/', {}, { ...HTML, 'set-cookie': 'a=1' }],
    ['a private page', false, '/', {}, { ...HTML, 'cache-control': 'private' }],
    [
      'a dated file, when a cookie comes along',
      true,
      '/a.html',
      COOKIE,
      { ...HTML, 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' },
    ],
    ['a public page, likewise', true, '/', COOKIE, { ...HTML, 'cache-control': 'public, max-age=5' }],
    ['a stylesheet, likewise', true, '/a.css', COOKIE, { 'content-type': 'text/css' }],
  ])('of %s: %s', async (_, expected, path, asked, answer) => {
    expect(await isCompressed(await startApp({ learn: false }, echoing), path, asked, answer)).toBe(expected);
  });
});

describe('the cover', () => {
  const covered = () => startApp({ learn: false, coverRequests: true }, echoing);

  it('is a fresh session cookie of random length on heads of one length', async () => {
    const app = await covered();
    const headers = { 'x-answer': JSON.stringify({ 'set-cookie': 'own=1' }) };
    const responses = await Promise.all(Array.from({ length: 60 }, () => rawGet(`${app.url}/`, { headers })));
    const covers = responses.map(({ headers }) => headers['set-cookie'][1]);
    for (const cover of covers) expect(cover).toMatch(/^sv_cover=[\w-]{12}X{0,255}; Path=\/; HttpOnly; SameSite=Lax$/);
    expect(responses[0].headers['set-cookie'][0]).toBe('own=1');
    expect(new Set(covers).size).toBe(60);
    expect(new Set(covers.map(({ length }) => length)).size).toBeGreaterThan(30);
    expect(new Set(responses.map(({ total }) => total)).size).toBe(1);
  });

  it.each([
    ['sv_cover=abcXX', null],
    ['sv_cover=abcXX; a=1', 'a=1'],
    ['a=1; sv_cover=abc; b=2', 'a=1; b=2'],
  ])('never reaches the app from "%s"', async (cookie, seen) => {
    const { headers } = await rawGet(`${(await covered()).url}/`, { headers: { cookie } });
    expect(JSON.parse(headers['x-seen'])).toEqual([seen, []]);
  });

  it("does not count as the reader's cookie", async () => {
    expect(await isCompressed(await covered(), '/', { cookie: 'sv_cover=abcXX' }, HTML)).toBe(true);
  });
});
