import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import https from 'node:https';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { describe, expect, it, onTestFinished } from 'vitest';
import { eventually, makeFolder, noise, sha256 } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { startTap } from '../support/observing/tap.js';
import { lacks } from '../support/programs.js';
import { launchChromium } from '../support/programs/chromium.js';
import { PEBBLE_PROGRAMS, startPebble } from '../support/programs/pebble.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const FILES = {
  'a/x.bin': noise(20_000),
  'a/y.bin': noise(21_900),
  'b/x.bin': noise(30_000),
  'b/y.bin': noise(32_900),
};

async function setUp(lifetimeSeconds) {
  const folder = makeFolder({ ...FILES, 'a/index.html': 'a', 'b/index.html': 'b' });
  onTestFinished(folder.remove);
  const pebble = await untilTestEnds(startPebble(lifetimeSeconds));
  const state = join(folder.path, 'state');
  const common = ['--acme-email', 'admin@a.test', '--state-dir', state, ...pebble.flags];
  const serve = (args, options) => untilTestEnds(startServe([...common, ...args], { env: pebble.env, ...options }));
  return { folder, pebble, state, serve, one: ['--origin', join(folder.path, 'a'), '--domain', 'a.test'] };
}

async function serialAt({ url }, servername, ca) {
  const socket = connect({ port: Number(new URL(url).port), host: '127.0.0.1', servername, ca });
  await once(socket, 'secureConnect');
  return [socket.getPeerX509Certificate().serialNumber, socket.destroy()][0];
}

describe.skipIf(lacks(...PEBBLE_PROGRAMS, 'chromium'))('certificates by ACME', () => {
  it('come for two sites from an empty state folder, serve Chromium padded, and survive a restart', async () => {
    const { folder, pebble, state, serve } = await setUp();
    const sites = ['a', 'b'].map((name) => ({
      hosts: [`${name}.test`, `www.${name}.test`],
      origin: join(folder.path, name),
    }));
    const flags = ['--config', folder.write('sites.yaml', JSON.stringify({ sites })), '--http2'];
    const proxy = await serve(flags);
    const serials = (running) =>
      Promise.all(['a.test', 'www.b.test'].map((host) => serialAt(running, host, pebble.roots)));
    const issued = await eventually(() => serials(proxy), 'both certificates');

    const tap = await untilTestEnds(startTap(proxy.url));
    const { port } = new URL(proxy.url);
    const rules = `MAP *.test:${port} ${new URL(tap.url).host}, MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`;
    const browser = await launchChromium(pebble.intermediate, [`--host-resolver-rules=${rules}`, '--no-proxy-server']);
    onTestFinished(() => browser.close());
    for (const name of ['a', 'b']) {
      const page = await browser.newPage();
      await page.route('**/favicon.ico', (route) => route.abort());
      await page.goto(`http://${name}.test:${pebble.httpPort}/`);
      expect([page.url(), await page.textContent('body')]).toEqual([`https://${name}.test:${port}/`, name]);
      const sent = [];
      for (const file of ['index.html', 'x.bin', 'y.bin']) {
        tap.take();
        const bytes = await page.evaluate(
          async (path) => [...new Uint8Array(await (await fetch(path)).arrayBuffer())],
          file,
        );
        sent.push(tap.take().reduce((sum, length) => sum + length));
        expect(sha256(Buffer.from(bytes))).toBe(sha256(FILES[`${name}/${file}`] ?? name));
      }
      expect(sent[1]).toBe(sent[2]);
    }

    const stored = readdirSync(join(state, 'acme'), { recursive: true }).map((name) => join(state, 'acme', name));
    expect(stored.map((path) => statSync(path).mode & 0o777).sort()).toEqual([0o600, 0o600, 0o600, 0o700]);
    await Promise.all([browser.close(), proxy.stop(), pebble.down()]);
    const restarted = await serve(flags);
    expect(await serials(restarted)).toEqual(issued);
    expect(restarted.output()).not.toContain('No new certificate');
  }, 120_000);

  it('are renewed with no connection dropped, and stay in use while the authority is down', async () => {
    const { pebble, serve, one } = await setUp(18);
    const proxy = await serve([...one, '--workers', '2']);
    const first = await eventually(() => serialAt(proxy, 'a.test', pebble.roots), 'the certificate');
    const agent = new https.Agent({ keepAlive: true, maxSockets: 1, ca: [...pebble.roots], servername: 'a.test' });
    onTestFinished(() => agent.destroy());
    const ports = new Set();
    agent.on('free', (socket) => ports.add(socket.localPort));
    const read = async () =>
      expect((await rawGet(`${proxy.url}/x.bin`, { agent })).body.equals(FILES['a/x.bin'])).toBe(true);
    await read();

    await pebble.down();
    await eventually(() => /the old one stays in use: .*ECONNREFUSED/.test(proxy.output()), 'the failed renewal');
    expect(await serialAt(proxy, 'a.test', pebble.roots)).toBe(first);
    expect((await proxy.status()).warnings).toContainEqual(expect.stringContaining('the old one stays in use'));
    await read();

    await pebble.up();
    await eventually(async () => (await serialAt(proxy, 'a.test', pebble.roots)) !== first, 'the renewal');
    await read();
    expect(ports.size).toBe(1);
    await eventually(async () => !(await proxy.status()).warnings.join().includes('certificate'), 'the warning to end');
  }, 120_000);

  it('are ordered once for replicas that share the folder, whichever of them gets the challenge', async () => {
    const { pebble, serve, one } = await setUp();
    await pebble.down();
    const reached = await serve(one, { ready: false });
    await eventually(() => reached.output().includes('HTTPS does not work yet'), 'the failed order');
    expect(await (await fetch(`${reached.adminUrl}/readyz`)).status).toBe(503);
    await pebble.up();
    const other = await serve([...one, '--http-port', '0']);
    process.kill(reached.pid, 'SIGHUP');
    const serial = await eventually(() => serialAt(reached, 'a.test', pebble.roots), 'the certificate');
    expect(await serialAt(other, 'a.test', pebble.roots)).toBe(serial);
    const outside = await rawGet(`http://127.0.0.1:${pebble.httpPort}/.well-known/acme-challenge/../account.key`);
    expect([outside.status, outside.body.length]).toEqual([308, 0]);
  }, 120_000);
});
