import { execFile } from 'node:child_process';
import { copyFileSync, readFileSync } from 'node:fs';
import https from 'node:https';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { CLI, eventually, makeFolder, noise, PROJECT_ROOT } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { startListener } from '../support/listener.js';
import { certificateFor } from '../support/named-certificate.js';
import { tappedClient } from '../support/observing/secure.js';
import { startOrigin } from '../support/origin.js';
import { lacks } from '../support/programs.js';
import { PEBBLE_PROGRAMS, startPebble } from '../support/programs/pebble.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const read = (name) => readFileSync(join(PROJECT_ROOT, name), 'utf8');
const GUIDE = read('docs/deployment.md').replaceAll('\\\n', '');
const COMMANDS = GUIDE.match(/(?<=^sizeveil serve ).*/gm);

describe.skipIf(lacks(...PEBBLE_PROGRAMS, 'haproxy'))("the deployment guide's commands", () => {
  const folder = makeFolder({ 'public/x': noise(20_000), 'public/y': noise(20_400) });
  const [byAcme, fromFiles, check, fromConfig, balanced, ...untested] = COMMANDS;
  let pebble, app, env;

  /** On loopback and free ports, with a local authority. */
  const localised = (text) =>
    text
      .replaceAll('0.0.0.0', '127.0.0.1')
      .replaceAll('http://127.0.0.1:3000', app.url)
      .replace(/(?:\.\/)?\b(public|fullchain\.pem|key\.pem|sizeveil\.yaml)\b/g, `${folder.path}/$1`)
      .replace(/((?:^|--)port:? )8?443/gm, '$10')
      .replace(/(http-port:? )8080/, '$10')
      .replace(/(http-port:? )80\b/, `$1${pebble.httpPort}`);
  const argsOf = (command) => localised(command).split(/ +/);
  const serve = (command, options) => untilTestEnds(startServe(argsOf(command), { env, ...options }));
  const get = (url, host, ca = pebble.roots, more = {}) =>
    eventually(() => rawGet(url, { headers: { host }, agent: new https.Agent({ ca, ...more }) }), `${host} to answer`);

  async function expectPadded(url, host) {
    const client = await untilTestEnds(tappedClient(url, pebble.roots, { servername: host }));
    const [x, y] = [await client.get('/x', { headers: { host } }), await client.get('/y', { headers: { host } })];
    expect([x.body.equals(noise(20_000)), x.records]).toEqual([true, y.records]);
  }

  beforeAll(async () => {
    pebble = await startPebble();
    env = { ...pebble.env, SIZEVEIL_ACME_DIRECTORY: pebble.flags[1] };
    app = await startOrigin(({ url, headers }, response) =>
      response.end(
        url === '/x' ? noise(20_000) : url === '/y' ? noise(20_010) : `${headers.host} ${headers['x-forwarded-for']}`,
      ),
    );
    folder.write('sizeveil.yaml', localised(/```yaml\n(.*?)```/s.exec(GUIDE)[1]));
  });
  afterAll(async () => (await pebble.stop(), await app.stop(), folder.remove()));

  it('get a certificate for two names', async () => {
    const proxy = await serve(byAcme);
    await expectPadded(proxy.url, 'www.example.org');
    expect(untested).toEqual([]);
  });

  it('serve an app with a certificate from files', async () => {
    const { certFile, keyFile, cert } = certificateFor(folder, ['example.org']);
    copyFileSync(certFile, join(folder.path, 'fullchain.pem'));
    copyFileSync(keyFile, join(folder.path, 'key.pem'));
    const proxy = await serve(fromFiles);
    expect(String((await get(`${proxy.url}/`, 'example.org', cert)).body)).toBe('example.org 127.0.0.1');
  });

  it('check and serve several sites', async () => {
    const options = { env: { ...env, XDG_STATE_HOME: folder.path } };
    const { stdout } = await promisify(execFile)(process.execPath, [CLI, 'serve', ...argsOf(check)], options);
    expect(stdout).toContain('The check passed');
    const proxy = await serve(fromConfig);
    await expectPadded(proxy.url, 'example.org');
    expect(String((await get(`${proxy.url}/`, 'app.example.org')).body)).toBe('app.example.org 127.0.0.1');
  });

  it.each(['send-proxy-v2', 'send-proxy'])(
    "keep the padding and the client's address behind HAProxy with %s",
    async (version) => {
      const proxy = await serve(balanced, { ready: false });
      const portOf = (url) => new URL(url).port;
      const ports = {
        8443: portOf(proxy.url),
        9090: portOf(proxy.adminUrl),
        8080: portOf(/Redirecting (\S+)/.exec(proxy.output())[1]),
      };
      const haproxy = await untilTestEnds(
        startListener('haproxy', (port, scratch) => {
          const text = read('config/haproxy-tcp.cfg')
            .replace(/\b(?:8443|8080|9090)\b/g, (written) => ports[written])
            .replace(/bind :(\d+)/g, (_, written) => `bind 127.0.0.1:${written === '443' ? port : pebble.httpPort}`)
            .replaceAll('send-proxy-v2', version);
          return ['-db', '-f', scratch.write('haproxy.cfg', text)];
        }),
      );
      const url = `https://127.0.0.1:${haproxy.port}`;
      const { body } = await get(`${url}/`, 'example.org', pebble.roots, { localAddress: '127.0.0.7' });
      expect(String(body)).toBe('example.org 127.0.0.7');
      await expectPadded(url, 'example.org');
      const plain = await rawGet(`http://127.0.0.1:${pebble.httpPort}/a?b`, { headers: { host: 'example.org' } });
      expect(plain.headers.location).toBe('https://example.org/a?b');
    },
  );
});
