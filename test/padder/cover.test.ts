import http from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { sentTotalsOf } from '../../src/padder/tally.js';
import { forbidsCover } from '../../src/wire/cover.js';
import { stringLength } from '../../src/wire/heads/hpack.js';
import { startApp } from '../support/app.js';
import { makeFolder, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { startServe } from '../support/serve.js';
import { prose } from '../support/site.js';
import { untilTestEnds } from '../support/until.js';

const LINK = '</.cover>; rel=preload; as=fetch; referrerpolicy=no-referrer; nopush';
const VISIT = { 'sec-fetch-dest': 'document' };

async function behindCdn(options = {}) {
  const asked = [];
  const app = await startApp({ position: 'cdn', coverRequests: true, ...options }, (app) =>
    app.get('/*', ({ url, query, headers }, reply) => {
      asked.push([url, headers.cookie]);
      return reply.headers({ 'content-type': 'text/html', ...query }).send(prose(3_000));
    }),
  );
  const agent = new http.Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const get = (path, headers) => rawGet(app.url + path, { headers: { ...GZIP, ...headers }, agent });
  return { app, asked, get };
}

describe('the cover behind a CDN', () => {
  it('is linked from pages, which keep their bytes and links, set no cookie, and have heads like the rest', async () => {
    const { get, asked } = await behindCdn();
    const page = await get('/', { cookie: 'sv_cover=BX; sv_cover=CXX' });
    const [linking, style] = [await get('/?link=</a>;rel=next'), await get('/?content-type=text/css')];
    expect([page.headers.link, page.headers['set-cookie'], page.body]).toEqual([LINK, undefined, prose(3_000)]);
    expect([linking.headers.link, style.headers.link]).toEqual([`</a>;rel=next, ${LINK}`, undefined]);
    expect([linking.total, style.total]).toEqual([page.total, page.total]);
    expect(asked[0]).toEqual(['/', undefined]);
  });

  it('has one length as text and in HPACK whatever the draw, and never reaches the app', async () => {
    const { app, get, asked } = await behindCdn();
    const answers = [];
    while (answers.length < 60) answers.push(await get('/.cover'));
    expect(answers[0]).toMatchObject({
      status: 204,
      headers: { 'cache-control': expect.stringContaining('no-store') },
    });
    const cookies = answers.map(({ headers }) => headers['set-cookie']);
    expect(cookies[0].map((line) => /Path=([^;]*)/.exec(line)[1])).toEqual(['/', '/.cover']);
    for (const index of [0, 1])
      expect(new Set(cookies.map((lines) => lines[index].indexOf(';'))).size).toBeGreaterThan(30);
    expect(new Set(cookies.map((lines) => String(lines.map(stringLength)))).size).toBe(1);
    expect(new Set(answers.map(({ total }) => total)).size).toBe(1);
    expect([asked, app.logged.filter((line) => /head-length/.test(line))]).toEqual([[], []]);
  });

  it('is fetched below the prefix, whether or not the front takes that off', async () => {
    const { get, asked } = await behindCdn({ coverPrefix: '/docs' });
    expect((await get('/a')).headers.link).toBe(LINK.replace('</', '</docs/'));
    for (const path of ['/docs/.cover', '/.cover'])
      expect((await get(path, { 'x-forwarded-proto': 'https' })).headers['set-cookie'][0]).toMatch(
        /Path=\/docs;.*Secure/,
      );
    expect(asked).toHaveLength(1);
  });

  it('leaves its path to the app when it is off, and at the edge', async () => {
    for (const options of [{ coverRequests: false }, { position: 'edge' }]) {
      const { status, headers } = await (await behindCdn(options)).get('/.cover');
      expect([status, headers.link]).toEqual([200, undefined]);
    }
  });

  it("is not counted on where a page's policy forbids it", async () => {
    const { app, get } = await behindCdn();
    await get(`/?content-security-policy=${encodeURIComponent("default-src 'self'")}`);
    expect(sentTotalsOf(app.sizeveil.status().traffic).coverFails).toBe(false);
    await get(`/?content-security-policy=${encodeURIComponent("default-src 'none'")}`);
    expect(sentTotalsOf(app.sizeveil.status().traffic).coverFails).toBe(true);
    expect(app.logged.join()).toMatch(/Content-Security-Policy forbids/);
  });

  it('is not counted on where browsers open pages and their fetches do not arrive', async () => {
    const { app, get } = await behindCdn();
    for (let page = 0; page < 70; page++) await get('/', VISIT).then(() => page % 10 === 0 && get('/.cover'));
    expect(sentTotalsOf(app.sizeveil.status().traffic).coverFails).toBe(false);
    for (let page = 0; page < 60; page++) await get('/', VISIT);
    expect(sentTotalsOf(app.sizeveil.status().traffic).coverFails).toBe(true);
    expect(app.logged.join()).toMatch(/must not cache it/);
  });

  it.each([
    ["default-src 'none'; connect-src 'self'", false],
    ["script-src 'none'", false],
    ['connect-src *', false],
    ["default-src 'self'; connect-src https://api.example", true],
    ["connect-src 'self', default-src 'none'", true],
    ['sandbox allow-scripts', true],
  ])('reads the policy "%s" as forbidding: %s', (policy, forbids) => {
    expect(forbidsCover({ 'content-security-policy': policy })).toBe(forbids);
  });
});

describe('the cover at the edge', () => {
  it('gives a crowd one sequence of records on HTTP/1.1, hit or miss, and a narrow crowd one write', async () => {
    const crowds = [150, 9_000, 16_000, 300_000].map((top) => [0.91, 0.95, 1].map((share) => Math.ceil(top * share)));
    const [tls, folder] = [
      makeSecrets(),
      makeFolder(Object.fromEntries(crowds.flat().map((size) => [size, noise(size)]))),
    ];
    onTestFinished(() => (tls.remove(), folder.remove()));
    const proxy = await untilTestEnds(
      startServe(['--origin', folder.path, '--cover-requests', '--no-learn', ...tls.flags]),
    );
    const client = await untilTestEnds(tappedClient(proxy.url, tls.cert));
    for (const crowd of crowds) {
      const [sequences, covers] = [new Set(), new Set()];
      for (const size of Array(5).fill(crowd).flat()) {
        const { body, records, headers } = await client.get(`/${size}`);
        expect(body.equals(noise(size))).toBe(true);
        sequences.add(String(records));
        covers.add(headers['set-cookie'][0].length);
        if (size < 10_000) expect(records).toHaveLength(1);
      }
      expect([sequences.size, covers.size > 5]).toEqual([1, true]);
    }
  });
});
