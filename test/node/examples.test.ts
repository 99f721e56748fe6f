import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { makeFolder, noise, PROJECT_ROOT } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { serve, tappedHttp2 } from './support.js';

const PAGES = { short: Buffer.from('a'.repeat(1_000)), long: Buffer.from('b'.repeat(1_080)) };
/** Close enough in size for the grid to pad them alike. */
const FILES = { short: noise(10_000), long: noise(10_001) };
const folder = makeFolder(FILES);
const secrets = makeSecrets();
afterAll(() => (folder.remove(), secrets.remove()));

/** Fails the process, or its worker thread, at any import of Fastify or the AWS SDK. */
const asUrl = (code) => `data:text/javascript,${encodeURIComponent(code)}`;
const REFUSAL = `export function resolve(name, context, next) {
  if (/^(@?fastify|@aws-sdk|@smithy)/.test(name)) throw new Error(name + ' was loaded');
  return next(name, context);
}`;
const LEAN = [
  '--import',
  asUrl(`import { register } from 'node:module'; register(${JSON.stringify(asUrl(REFUSAL))});`),
];

async function run(...args) {
  const child = spawn(process.execPath, args, { cwd: PROJECT_ROOT, env: { ...process.env, PORT: '0' } });
  onTestFinished(() => child.kill('SIGKILL'));
  const errors = child.stderr.toArray();
  for await (const line of createInterface(child.stdout)) if (line.startsWith('http')) return { url: line, child };
  throw new Error(String(await errors));
}

async function expectOneLength(get, objects, headers) {
  const lengths = new Set();
  for (const [name, bytes] of Object.entries(objects)) {
    const { body, total, records } = await get(`/${name}`, { headers });
    expect(body.equals(bytes)).toBe(true);
    lengths.add(String(records ?? total));
  }
  expect(lengths.size).toBe(1);
}

async function expectPadding({ url }, objects) {
  for (const headers of [GZIP, {}])
    await expectOneLength((path, options) => rawGet(url + path, options), objects, headers);
}

async function expectCleanStop({ child }) {
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
}

const CHECKS = {
  'http.js': async (file) => expectPadding(await run(...LEAN, file), PAGES),
  'hono.js': async (file) => expectPadding(await run(file), PAGES),
  async 'http2.js'(file) {
    const { url } = await run('--openssl-config=config/tls-padding.cnf', file, secrets.certFile, secrets.keyFile);
    const [http1, http2] = [await tappedClient(url, secrets.cert), await tappedHttp2(url, secrets.cert)];
    onTestFinished(http1.stop);
    for (const { get } of [http1, http2]) for (const headers of [GZIP, {}]) await expectOneLength(get, PAGES, headers);
    expect((await http1.get('/short')).headers['content-length']).toBe('1000');
  },
  async 'express.js'(file) {
    const server = await run(file, folder.path);
    await expectPadding(server, FILES);
    await expectCleanStop(server);
  },
  async 'fastify-proxy.js'(file) {
    const upstream = await serve(({ url }, response) => response.end(FILES[url.slice(1)]));
    await expect(run(...LEAN, file, upstream)).rejects.toThrow('fastify was loaded');
    const server = await run(file, upstream);
    await expectPadding(server, FILES);
    await expectCleanStop(server);
  },
};

it.each(readdirSync(join(PROJECT_ROOT, 'examples')))('examples/%s runs, and pads', (name) =>
  CHECKS[name](join('examples', name)),
);
