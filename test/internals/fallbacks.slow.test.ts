import { describe, expect, it, onTestFinished } from 'vitest';
import { solve } from '../../src/index.js';
import { WITHHELD } from '../../src/internals/private-api.js';
import { behind, serve, startMiddleware } from '../node/support.js';
import { startApp } from '../support/app.js';
import { noise } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { NAMES } from './without.js';

const SIZES = [20_000, 21_500];
const ladder = solve({ sizes: SIZES });
const page = (size) => Buffer.from('<!doctype html><img src="/a.png">'.padEnd(size));
function site({ url }, response) {
  if (url === '/a.png') return response.writeHead(404).end(noise(10));
  response.writeHead(200, { 'content-type': 'text/html' }).end(page(Number(url.slice(1))));
}

const OPTIONS = { ladder, compress: false, inlineImages: true };
const ADAPTERS = {
  async 'the middleware'() {
    const pad = await startMiddleware(OPTIONS);
    return { url: await serve(behind(pad, site)), logged: pad.logged, status: pad.status };
  },
  async "the plugin's upstream"() {
    const { url, logged, sizeveil } = await startApp({ ...OPTIONS, upstream: await serve(site) }, () => {});
    return { url, logged, status: sizeveil.status };
  },
};

describe.each(Object.entries(ADAPTERS))('%s', (_, start) => {
  it.each(NAMES)('warns and still pads without %s', async (name) => {
    WITHHELD.add(name);
    onTestFinished(() => WITHHELD.clear());
    const { url, logged, status } = await start();
    for (const said of [logged, status().warnings]) expect(said.join()).toContain(`(${name})`);
    for (const headers of [GZIP, {}]) {
      const responses = await Promise.all(SIZES.map((size) => rawGet(`${url}/${size}`, { headers })));
      expect(responses.map(({ body }) => String(body))).toEqual(SIZES.map((size) => String(page(size))));
      expect(responses[0].total).toBe(responses[1].total);
    }
  });
});
