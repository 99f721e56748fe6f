import { describe, expect, it } from 'vitest';
import { sizeveil } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { untilTestEnds } from '../support/until.js';

/** Answers with the headers that the query names, and with the request's own as its body. */
function mirror({ url, headers }, response) {
  const query = Object.fromEntries(new URL(url, 'http://origin').searchParams);
  response.writeHead(200, query).end(JSON.stringify(headers));
}

describe.each([
  { mount: '/api', base: '' },
  { mount: '/api', base: '/v2' },
  { mount: '/:tenant', at: '/acme', base: '' },
])('an upstream at "$base", mounted at $mount', ({ mount, at = mount, base }) => {
  async function start() {
    const origin = await untilTestEnds(startOrigin(mirror));
    const app = await startApp({ upstream: origin.url + base, proxy: { prefix: mount }, learn: false }, () => {});
    return { origin, app };
  }

  it('has the paths in its response headers translated', async () => {
    const { origin, app } = await start();
    const rows = [
      ['location', `${origin.url}${base}/next`, `${at}/next`],
      ['content-location', `${base}/next`, `${at}/next`],
      ['hx-redirect', `${base}/next`, `${at}/next`],
      ['refresh', `5; url=${base}/next`, `5; url=${at}/next`],
      ['link', `<${base}/a.css>; rel=preload`, `<${at}/a.css>; rel=preload`],
      ['set-cookie', `a=1; Path=${base}/shop`, [`a=1; Path=${at}/shop`]],
      ['x-inertia-location', 'https://elsewhere.test/next', 'https://elsewhere.test/next'],
    ];
    const { headers } = await rawGet(`${app.url}${at}/?${new URLSearchParams(rows.map((row) => row.slice(0, 2)))}`);
    expect(rows.map(([name]) => [name, headers[name]])).toEqual(rows.map(([name, , seen]) => [name, seen]));
  });

  it('is sent Destination and Referer under its own paths', async () => {
    const { origin, app } = await start();
    const headers = { destination: `${app.url}${at}/copy`, referer: `${app.url}${at}/page` };
    expect(JSON.parse((await rawGet(`${app.url}${at}/file`, { headers })).body)).toMatchObject({
      destination: `${origin.url}${base}/copy`,
      referer: `${app.url}${base}/page`,
    });
  });
});

it("joins a context's prefix to the proxy's", async () => {
  const origin = await untilTestEnds(startOrigin(mirror));
  const app = await startApp({ learn: false }, (app) =>
    app.register((scope) => scope.register(sizeveil, { upstream: origin.url, proxy: { prefix: '/b' } }), {
      prefix: '/a',
    }),
  );
  const { headers, headLength } = await rawGet(`${app.url}/a/b/?hx-redirect=/next`);
  expect([headers['hx-redirect'], headLength]).toEqual(['/a/b/next', 1_024]);
});
