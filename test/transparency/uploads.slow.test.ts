import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { makeFolder } from '../support/basics.js';
import { startNginx } from '../support/programs/nginx.js';
import { lacks } from '../support/programs.js';
import { POSITIONS, startPositions } from './positions.js';

const run = promisify(execFile);

/** urllib asks to close, and reads nothing until it has written its upload, which is more than the kernel holds. */
const UPLOAD = `
import ssl, sys, urllib.error, urllib.request as request
url, ca, cookie = sys.argv[1:]
opener = request.build_opener(request.ProxyHandler({}), request.HTTPSHandler(context=ssl.create_default_context(cafile=ca)))
try:
    opener.open(request.Request(url, bytes(16_000_000), {'Cookie': cookie}, method='PUT'))
except urllib.error.HTTPError as error:
    print(error.code, error.read().decode(), end='')
`;

describe.skipIf(lacks('nginx', 'python3'))('a client that is still sending', () => {
  let folder, nginx, proxies;
  const upload = async (url, cookie = 'a=b') =>
    (await run('python3', ['-c', UPLOAD, `${url}/big`, proxies.certFile, cookie])).stdout;
  beforeAll(async () => {
    folder = makeFolder({ a: 'a' });
    nginx = await startNginx((port) => `server { listen 127.0.0.1:${port}; root ${folder.path}; dav_methods PUT; }`);
    proxies = await startPositions(['--origin', `http://127.0.0.1:${nginx.port}`]);
  });
  afterAll(async () => {
    await Promise.all([proxies.stop(), nginx.stop()]);
    folder.remove();
  });

  it.each(POSITIONS)("gets the origin's refusal at %s", async (position) => {
    const direct = await upload(`http://127.0.0.1:${nginx.port}`);
    expect(direct).toMatch(/^413 <html>/);
    expect(await upload(proxies.urlOf(position))).toBe(direct);
  });

  it.each(['edge', 'edge with TLS', 'cdn'])('learns that its head is too long at %s', async (position) => {
    expect(await upload(proxies.urlOf(position), 'a'.repeat(20_000))).toMatch(/^431 /);
  });

  it("gets a folder's refusal", async () => {
    const files = await startPositions(['--origin', folder.path], ['edge']);
    onTestFinished(() => files.stop());
    expect(await upload(files.urlOf('edge'))).toMatch(/^405 /);
  });
});
