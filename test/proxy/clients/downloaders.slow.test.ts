import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { makeFolder, noise, sha256 } from '../../support/basics.js';
import { lacks } from '../../support/programs.js';
import { makeSecrets } from '../../support/observing/secure.js';
import { startServe } from '../../support/serve.js';

const FILE = noise(3_000_000);
const RAW = `import requests, shutil, sys
with open("file.bin", "wb") as file: shutil.copyfileobj(requests.get(sys.argv[1], stream=True, verify=sys.argv[2]).raw, file)`;

describe('at the edge, with --http2 on offer', () => {
  let tls, proxy, url, downloads;
  const run = (program, args, env = {}) =>
    promisify(execFile)(program, args, {
      cwd: downloads.path,
      env: { PATH: process.env.PATH, HOME: tls.path, ...env },
    });
  const saved = () =>
    readdirSync(downloads.path).map((name) => [name, sha256(readFileSync(join(downloads.path, name)))]);
  const WHOLE = [['file.bin', sha256(FILE)]];

  beforeAll(async () => {
    tls = makeSecrets();
    tls.write('site/file.bin', FILE);
    tls.write('site/neighbour.bin', noise(3_250_000));
    proxy = await startServe(['--origin', join(tls.path, 'site'), '--no-learn', '--http2', ...tls.flags]);
    url = `${proxy.url}/file.bin`;
  });
  beforeEach(() => void (downloads = makeFolder()));
  afterEach(() => downloads.remove());
  afterAll(async () => {
    const { traffic } = await proxy.status().finally(proxy.stop);
    tls.remove();
    expect(traffic).toMatchObject({ refused: 0, failures: 0, unpadded: { 'no-carrier': 0 }, responses: { chunks: 0 } });
    expect(traffic.paddingBytes / traffic.trueBytes).toBeGreaterThan(0.08);
  });

  it.skipIf(lacks('java'))("Java's default client gets the file on HTTP/2", async () => {
    const store = join(tls.path, 'trusted.p12');
    await run('keytool', [
      '-importcert',
      '-noprompt',
      '-file',
      tls.certFile,
      '-keystore',
      store,
      '-storepass',
      'secret',
    ]);
    const trust = [`-Djavax.net.ssl.trustStore=${store}`, '-Djavax.net.ssl.trustStorePassword=secret'];
    const { stdout } = await run('java', [...trust, join(import.meta.dirname, 'Get.java'), url, 'file.bin']);
    expect([stdout, saved()]).toEqual([`HTTP_2 ${FILE.length}`, WHOLE]);
  });

  it.skipIf(lacks('go'))(
    "Go's default client gets a HEAD, a range and the file on HTTP/2",
    async () => {
      const asks = ['HEAD', '', 'GET', 'bytes=1000001-', 'GET', ''];
      const env = { SSL_CERT_FILE: tls.certFile, CGO_ENABLED: '0', GOPROXY: 'off', GOCACHE: join(tls.path, 'go') };
      const { stdout } = await run('go', ['run', join(import.meta.dirname, 'get.go'), url, ...asks], env);
      expect(stdout.trim().split('\n')).toEqual([
        `HTTP/2.0 200 ${FILE.length} ${sha256('')}`,
        `HTTP/2.0 206 ${FILE.length - 1_000_001} ${sha256(FILE.subarray(1_000_001))}`,
        // Go asks for gzip, and states no length for what it decodes.
        `HTTP/2.0 200 -1 ${sha256(FILE)}`,
      ]);
    },
    180_000,
  );

  it.skipIf(lacks('aria2c'))('aria2c -c completes the file', async () => {
    downloads.write('file.bin', FILE.subarray(0, 1_234_567));
    await run('aria2c', ['-c', '--no-conf', '--ca-certificate', tls.certFile, url]);
    expect(saved()).toEqual(WHOLE);
  });

  it.skipIf(lacks('/usr/lib/python3/dist-packages/requests'))("requests' raw stream is the file", async () => {
    await run('/usr/bin/python3', ['-c', RAW, url, tls.certFile]);
    expect(saved()).toEqual(WHOLE);
  });

  describe.skipIf(lacks('curl')).each(['--http1.1', '--http2'])('curl %s', (version) => {
    const curl = (...args) => run('curl', [version, '-f', '--cacert', tls.certFile, '-O', url, ...args]);

    it('resumes with --compressed', async () => {
      downloads.write('file.bin', FILE.subarray(0, 1_234_567));
      await curl('--compressed', '-C', '-');
      expect(saved()).toEqual(WHOLE);
    });

    it('shows progress', async () => {
      expect([(await curl('--progress-bar')).stderr, saved()]).toEqual([expect.stringContaining('100.0%'), WHOLE]);
    });
  });
});
