import compress from '@fastify/compress';
import helmet from '@fastify/helmet';
import serveFiles from '@fastify/static';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startApp } from '../support/app.js';
import { makeFolder, noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { prose } from '../support/site.js';

describe('with a catalog that has no gzip sizes', () => {
  it.each([
    ['text', 'txt', prose, false],
    ['text beside @fastify/compress', 'txt', prose, true],
    ['binary files beside @fastify/compress', 'bin', noise, true],
  ])('%s gets one length soon after it was first sent', async (_, extension, contentOf, compresses) => {
    const sizes = [20_000, 20_400];
    const folder = makeFolder(Object.fromEntries(sizes.map((size) => [`${size}.${extension}`, contentOf(size, 1)])));
    onTestFinished(folder.remove);
    const catalog = sizes.map((size) => ({ key: `/${size}.${extension}`, size }));
    const app = await startApp({ catalog, interval: '1d' }, async (app) => {
      if (compresses) await app.register(compress);
      await app.register(serveFiles, { root: folder.path });
    });
    const uncovered = () =>
      app.sizeveil.status().warnings.filter((warning) => /no known compressed size/.test(warning));
    if (extension === 'txt') expect(uncovered()).toEqual([expect.stringMatching(/^2 /)]);

    async function lengths() {
      const responses = await Promise.all(catalog.map(({ key }) => rawGet(app.url + key, { headers: GZIP })));
      expect(responses.map(({ body }) => body)).toEqual(sizes.map((size) => contentOf(size, 1)));
      return new Set(responses.map(({ total }) => total)).size;
    }
    await lengths();
    await expect.poll(async () => [await lengths(), uncovered()], { timeout: 30_000 }).toEqual([1, []]);
  });
});

const PAGE = {
  'set-cookie': `session=${'b'.repeat(96)}; Path=/; HttpOnly; Secure`,
  etag: `"${'a'.repeat(40)}"`,
  'last-modified': new Date(0).toUTCString(),
  'content-type': 'text/html',
};

it("names the head length that holds helmet's headers, and that length does", async () => {
  const routes = async (app) => (
    await app.register(helmet),
    app.get('/', (_, reply) => reply.headers(PAGE).send('page'))
  );
  const tight = await startApp({ learn: false }, routes);
  expect((await rawGet(`${tight.url}/`, { headers: GZIP })).headLength).toBe(2_048);
  const headLength = Number(/--head-length (\d+) would do/.exec(tight.logged.join())[1]);
  const roomy = await startApp({ learn: false, headLength }, routes);
  expect([(await rawGet(`${roomy.url}/`, { headers: GZIP })).headLength, roomy.logged]).toEqual([headLength, []]);
});
