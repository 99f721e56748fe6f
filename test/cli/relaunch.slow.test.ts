import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chmodSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { CLI, eventually, noise, PROJECT_ROOT } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { isRunning, lacksProc, processTree } from '../support/programs/processes.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const settings = (lines) => `nodejs_conf = a\n[a]\nssl_conf = b\n[b]\nsystem_default = c\n[c]\n${lines}\n`;

describe.skipIf(lacksProc)('record padding', () => {
  let tls, origin, held;
  const serve = (options, args = []) =>
    untilTestEnds(
      startServe(['--origin', origin.url, '--catalog', join(tls.path, 'c.csv'), ...tls.flags, ...args], options),
    );

  /** What pads two objects of one crowd, and whether their records are alike. */
  async function carrierAt(url) {
    const client = await untilTestEnds(tappedClient(url, tls.cert));
    const [a, b] = [await client.get('/20000', { headers: GZIP }), await client.get('/21900', { headers: GZIP })];
    expect([a.body, a.records]).toEqual([noise(20_000), b.records]);
    return a.headers['content-encoding'] ?? 'tls';
  }

  beforeAll(async () => {
    tls = makeSecrets();
    tls.write('c.csv', '/20000,20000\n/21900,21900\n');
    origin = await startOrigin(({ url }, response) =>
      url === '/held' ? (held = response) : response.end(noise(Number(url.slice(1)) || 0)),
    );
  });
  afterAll(async () => (await origin.stop(), tls.remove()));

  describe('serve', () => {
    it('drains at SIGTERM, and exits with 0', async () => {
      const proxy = await serve();
      held = undefined;
      const response = rawGet(`${proxy.url}/held`, { ca: tls.cert });
      await eventually(() => held, 'the request');
      const exited = proxy.stop();
      await eventually(() => proxy.output().includes('SIGTERM'), 'the drain');
      held.end('late');
      expect([String((await response).body), await exited]).toEqual(['late', 0]);
    });

    it('leaves no process behind when the first is killed', async () => {
      const proxy = await serve({}, ['--workers', '2']);
      const all = processTree(proxy.pid);
      expect([all.length >= 3, await carrierAt(proxy.url)]).toEqual([true, 'tls']);
      process.kill(proxy.pid, 'SIGKILL');
      await eventually(() => !all.some(isRunning), 'the others to end');
    });

    it('ends as the process that serves does', async () => {
      const proxy = await serve();
      process.kill(processTree(proxy.pid).at(-1), 'SIGKILL');
      expect(await proxy.exited).toEqual([null, 'SIGKILL']);
      const args = [CLI, 'serve', '--origin', 'no/such/folder', '--port', '0', ...tls.flags];
      await expect(promisify(execFile)(process.execPath, args)).rejects.toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/^[^\n]*cannot open the folder[^\n]*\n$/),
      });
    });
  });

  it.each([
    ['OPENSSL_CONF', (file) => ({ OPENSSL_CONF: file })],
    ['NODE_OPTIONS', (file) => ({ NODE_OPTIONS: `--openssl-config=${file}` })],
  ])("is added to the operator's own config from %s", async (_, envOf) => {
    const proxy = await serve({ env: envOf(tls.write('own.cnf', settings('Groups = P-384'))) });
    expect(await carrierAt(proxy.url)).toBe('tls');
    await expect(tappedClient(proxy.url, tls.cert, { ecdhCurve: 'X25519' })).rejects.toThrow();
  });

  it('is added to the section that Fedora reads, and keeps its TLS policy', async () => {
    const policy = tls.write('policies/openssl.config', 'Groups = P-384\n');
    const more = dirname(tls.write('openssl.d/none.conf', ''));
    const text = `${settings(`.include = ${policy}`).replace('nodejs_conf', 'openssl_conf')}.include ${more}\n`;
    // The flag stands in for such a build, which has no flag to be seen.
    const hide = tls.write('hide.cjs', "process.env.NODE_OPTIONS = '';");
    const node = tls.write(
      'node',
      `#!/bin/sh\nNODE_OPTIONS='--openssl-shared-config -r ${hide}' exec '${process.execPath}' "$@"`,
    );
    appendFileSync(hide, `process.execPath = '${node}';`);
    chmodSync(node, 0o755);
    const proxy = await serve({ node, env: { OPENSSL_CONF: tls.write('fedora.cnf', text) } });
    expect(await carrierAt(proxy.url)).toBe('tls');
    await expect(tappedClient(proxy.url, tls.cert, { ecdhCurve: 'X25519' })).rejects.toThrow();
  });

  it("takes the operator's own block", async () => {
    const proxy = await serve({ env: { OPENSSL_CONF: tls.write('block.cnf', settings('RecordPadding = 1024')) } });
    expect([await carrierAt(proxy.url), processTree(proxy.pid)]).toEqual(['tls', [proxy.pid]]);
    expect(proxy.output()).toContain('in steps of 1024 bytes');
  });

  it('gives way to the other carriers where it is off, and says why', async () => {
    const proxy = await serve({ env: { OPENSSL_CONF: tls.write('off.cnf', settings('RecordPadding = 0')) } });
    expect(await carrierAt(proxy.url)).toBe('gzip');
    expect((await proxy.status()).warnings).toContainEqual(expect.stringMatching(/padding is off.*off\.cnf/));
  });

  it.each([
    ['tls', [`--openssl-config=${join(PROJECT_ROOT, 'config/tls-padding.cnf')}`]],
    ['gzip', []],
  ])('is what decides that the plugin pads by %s', async (carrier, flags) => {
    const app = `
      import Fastify from 'fastify';
      import { readFileSync } from 'node:fs';
      import sizeveil from 'sizeveil';
      const [cert, key, catalog, upstream] = process.argv.slice(1);
      const app = Fastify({ https: { cert: readFileSync(cert), key: readFileSync(key) } });
      await app.register(sizeveil, { catalog, upstream });
      console.log(await app.listen({ host: '127.0.0.1', port: 0 }));`;
    const args = [tls.certFile, tls.keyFile, join(tls.path, 'c.csv'), origin.url];
    const child = spawn(process.execPath, [...flags, '--input-type=module', '-e', app, ...args], { cwd: PROJECT_ROOT });
    onTestFinished(() => void child.kill());
    expect(await carrierAt(String(await once(child.stdout, 'data')).trim())).toBe(carrier);
  });
});
