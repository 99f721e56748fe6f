import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startApp } from '../support/app.js';
import { makeFolder } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startServe } from '../support/serve.js';
import { png, startWebsite, websiteFiles } from '../support/website.js';

const PAGE = '<p><img src="own.png"><img src="mine.png">';
const inlined = (image) => PAGE.replace('own.png', `data:image/png;base64,${image.toString('base64')}`);

/** Only a reader with a cookie may have the second image. */
function routesOf() {
  const mine = ({ headers }, response) =>
    response.writeHead(headers.cookie ? 200 : 403, { 'content-type': 'image/png', etag: '"m"' }).end(png(5));
  return { '/p.html': PAGE, '/own.png': png(20), '/mine.png': mine };
}

async function started(starting) {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}

const DEPLOYMENTS = {
  async 'serve, on a folder'() {
    const folder = makeFolder({ 'p.html': PAGE, 'own.png': png(20) });
    onTestFinished(folder.remove);
    const { url } = await started(startServe(['--origin', folder.path, '--inline-images']));
    return { url, change: (image) => folder.write('own.png', image) };
  },
  async 'serve, on an HTTP origin with a cache'() {
    const routes = routesOf();
    const origin = await started(startWebsite(routes));
    const { url } = await started(startServe(['--origin', origin.url, '--inline-images', '--cache', '8MiB']));
    return { url, change: (image) => (routes['/own.png'] = image) };
  },
  async 'the plugin, with an upstream'() {
    const routes = routesOf();
    const origin = await started(startWebsite(routes));
    const { url } = await startApp({ upstream: origin.url, inlineImages: true }, () => {});
    return { url, change: (image) => (routes['/own.png'] = image) };
  },
  async "the plugin, on the app's routes"() {
    const routes = routesOf();
    const { url } = await startApp({ inlineImages: true }, (app) => {
      app.get('/p.html', (_, reply) => reply.type('text/html').send(PAGE));
      app.get('/own.png', (_, reply) => reply.type('image/png').header('etag', '"o"').send(routes['/own.png']));
      app.get('/mine.png', (request, reply) => void routes['/mine.png'](request, reply.hijack().raw));
    });
    return { url, change: (image) => (routes['/own.png'] = image) };
  },
};

describe.each(Object.entries(DEPLOYMENTS))('%s', (_, deploy) => {
  it('sends a page with its public images, under an ETag that follows them', async () => {
    const { url, change } = await deploy();
    const ask = (headers = {}, method = 'GET') =>
      rawGet(`${url}/p.html`, { method, headers: { ...GZIP, cookie: 'id=1', ...headers } });
    const first = await ask();
    expect(String(first.body)).toBe(inlined(png(20)));
    const { etag, 'content-length': length } = first.headers;
    expect((await ask({}, 'HEAD')).headers).toMatchObject({ etag, 'content-length': length });
    expect((await ask({ 'if-none-match': etag })).status).toBe(304);
    const ranged = await ask({ range: 'bytes=3-9', 'accept-encoding': 'identity' });
    expect(String(ranged.body)).toBe(ranged.status === 206 ? inlined(png(20)).slice(3, 10) : inlined(png(20)));

    change(png(20, 'other'));
    const revalidated = async () => String((await ask({ 'if-none-match': etag })).body);
    await expect.poll(revalidated, { timeout: 20_000 }).toBe(inlined(png(20, 'other')));
  });
});

it('serve --crawl solves for the pages as they are sent, and counts what it inlines', async () => {
  const files = websiteFiles(12);
  const routes = Object.fromEntries(
    Object.entries(files).map(([name, body]) => [`/${name}`.replace('/index.html', '/'), body]),
  );
  const origin = await started(startWebsite(routes));
  const flags = ['--crawl', '--inline-images', '--no-learn', '--max-factor', '1.001'];
  const proxy = await started(startServe(['--origin', origin.url, ...flags]));
  const name = Object.keys(files).find((each) => each.endsWith('-3.html'));
  const { body, wire } = await rawGet(`${proxy.url}/${name}`, { headers: GZIP });
  // Alone on its rung, it has no padding but the allowance for a wrapper.
  expect(wire.length).toBe(gzipSync(body).length + 25);
  expect(await proxy.metrics()).toMatchObject({
    sizeveil_inlined_pages_total: 1,
    sizeveil_inlined_images_total: 2,
    'sizeveil_images_left_total{cause="shared"}': 1,
  });
});
