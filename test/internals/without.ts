import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import http2 from 'node:http2';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { PRIVATE_APIS } from '../../src/internals/private-api.js';
import { noise, PROJECT_ROOT } from '../support/basics.js';
import { GZIP } from '../support/client.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const FILES = readdirSync(join(PROJECT_ROOT, 'src/internals')).map((name) => name.replace(/\.ts$/, ''));
for (const name of FILES) await import(`../../src/internals/${name}.ts`);

export const NAMES = PRIVATE_APIS.map(({ name }) => name);
const SIZES = [20_000, 21_500];

/** Runs `serve` as if Node lacked these APIs. It must warn, and still give two objects their bytes and one length. */
export async function checkWithout(names) {
  const secrets = makeSecrets();
  onTestFinished(secrets.remove);
  const built = (name) => pathToFileURL(join(PROJECT_ROOT, `dist/internals/${name}.js`));
  const preload = secrets.write(
    'without.mjs',
    `import { WITHHELD } from '${built('private-api')}';
    for (const name of ${JSON.stringify(names)}) WITHHELD.add(name);
    ${FILES.map((name) => `await import('${built(name)}');`).join('\n')}`,
  );
  const origin = await untilTestEnds(
    startOrigin(({ url }, response) => {
      if (url === '/stream') return response.writeHead(200, { 'content-type': 'text/event-stream' }).end('data: 1\n\n');
      response.setHeader('cache-control', 'max-age=60').end(noise(Number(url.slice(1)) || 0));
    }),
  );
  const catalog = secrets.write('catalog.csv', SIZES.map((size) => `/${size},${size}\n`).join(''));
  const args = [
    '--origin',
    origin.url,
    '--cache',
    '8MB',
    '--catalog',
    catalog,
    '--no-learn',
    '--http2',
    ...(names.length === 1 && names[0] === 'cluster-handoff' ? ['--workers', '2'] : []),
    ...secrets.flags,
  ];
  const proxy = await untilTestEnds(startServe(args, { env: { NODE_OPTIONS: `--import=${pathToFileURL(preload)}` } }));
  const { warnings } = await proxy.status();
  for (const name of names) for (const said of [warnings.join(), proxy.output()]) expect(said).toContain(`(${name})`);

  const client = await tappedClient(proxy.url, secrets.cert);
  const session = http2.connect(client.tap.url, { ca: secrets.cert }).on('error', () => {});
  onTestFinished(() => (session.destroy(), client.stop()));
  async function overHttp2(path) {
    client.tap.take();
    const body = Buffer.concat(await session.request({ ':path': path }).toArray());
    return { body, records: client.tap.take() };
  }
  await once(session, 'remoteSettings');
  for (const path of ['/1', '/2']) await overHttp2(path);
  for (const get of [(path) => client.get(path), (path) => client.get(path, { headers: GZIP }), overHttp2]) {
    const totals = new Set();
    for (const size of [...SIZES, ...SIZES, ...SIZES]) {
      const { body, records } = await get(`/${size}`);
      expect(body.equals(noise(size))).toBe(true);
      totals.add(records.reduce((sum, length) => sum + length));
    }
    expect([...totals]).toHaveLength(1);
  }
  expect(Object.values((await proxy.status()).traffic.unpadded).filter(Boolean)).toEqual([]);
  expect(String((await client.get('/stream')).body)).toBe('data: 1\n\n');
  if (!names.includes('upgrade-routing')) return;
  const offer = { headers: { connection: 'upgrade', upgrade: 'websocket' } };
  expect((await client.get(`/${SIZES[0]}`, offer)).body.equals(noise(SIZES[0]))).toBe(true);
}
