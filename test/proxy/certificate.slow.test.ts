import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import fs, { copyFileSync, writeFileSync } from 'node:fs';
import https from 'node:https';
import { syncBuiltinESMExports } from 'node:module';
import { connect } from 'node:tls';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { CertificateFiles } from '../../src/proxy/certificates/files.js';
import { eventually } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { makeSecrets } from '../support/observing/secure.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

async function offeredBy({ url }) {
  const socket = connect({ port: Number(new URL(url).port), host: '127.0.0.1', rejectUnauthorized: false });
  await once(socket, 'secureConnect');
  return [socket.getPeerX509Certificate().fingerprint, socket.destroy()][0];
}

const printOf = ({ cert }) => new X509Certificate(cert).fingerprint;

describe.each([[[]], [['--http2']], [['--workers', '2']]])('with %j, a certificate', (flags) => {
  async function start() {
    const [first, second] = [makeSecrets(), makeSecrets()];
    onTestFinished(() => (first.remove(), second.remove()));
    first.write('site/a', 'a');
    const proxy = await untilTestEnds(startServe(['--origin', `${first.path}/site`, ...first.flags, ...flags]));
    return { first, second, proxy };
  }

  it('is read again when its files change, and open connections stay', async () => {
    const { first, second, proxy } = await start();
    const agent = new https.Agent({ keepAlive: true, ca: first.cert });
    onTestFinished(() => agent.destroy());
    await rawGet(`${proxy.url}/a`, { agent });
    for (const file of ['certFile', 'keyFile']) copyFileSync(second[file], first[file]);
    await eventually(() => proxy.output().includes('new certificate'), 'the reload');
    await proxy.status();
    expect([await offeredBy(proxy), await offeredBy(proxy)]).toEqual([printOf(second), printOf(second)]);
    // This agent trusts only the old one, so the answer came on its old connection.
    expect((await rawGet(`${proxy.url}/a`, { agent })).status).toBe(200);
    expect((await rawGet(`${proxy.url}/a`, { ca: second.cert })).status).toBe(200);
    expect((await proxy.status()).traffic.responses.tls).toBe(3);
  });

  it('stays in use while the files hold a bad pair, and each SIGHUP tries them again', async () => {
    const { first, second, proxy } = await start();
    const warnings = () => proxy.output().match(/the old one stays in use/g)?.length;
    writeFileSync(first.keyFile, second.key);
    await eventually(() => warnings() === 1, 'the warning');
    process.kill(proxy.pid, 'SIGHUP');
    await eventually(() => warnings() === 2, 'the second try');
    expect(await offeredBy(proxy)).toBe(printOf(first));
    expect((await proxy.status()).warnings).toContainEqual(expect.stringContaining('the old one stays in use'));
  });
});

it('tries files again that could not be read, though they have not changed since', async () => {
  const [first, second] = [makeSecrets(), makeSecrets()];
  const log = { info() {}, warn: vi.fn() };
  const files = new CertificateFiles([first.certFile, first.keyFile], log);
  onTestFinished(() => (files.close(), first.remove(), second.remove()));
  for (const file of ['certFile', 'keyFile']) copyFileSync(second[file], first[file]);
  const failures = [1, 2].map(() => new Error('EMFILE: too many open files'));
  const { readFileSync } = fs;
  const spy = vi.spyOn(fs, 'readFileSync').mockImplementation((file, options) => {
    if (file === first.certFile && failures.length > 0) throw failures.pop();
    return readFileSync(file, options);
  });
  syncBuiltinESMExports();
  onTestFinished(() => (spy.mockRestore(), syncBuiltinESMExports()));
  expect((await new Promise((resolve) => files.watch(resolve))).cert).toEqual(second.cert);
  expect([log.warn.mock.calls, files.warning]).toEqual([[[expect.stringContaining('EMFILE')]], undefined]);
});
