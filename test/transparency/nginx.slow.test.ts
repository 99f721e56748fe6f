import { execFile } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { makeFolder, noise } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { startNginx } from '../support/programs/nginx.js';
import { lacks } from '../support/programs.js';
import { POSITIONS, startPositions } from './positions.js';

const run = promisify(execFile);
const RELEASE = noise(50_000);

describe.skipIf(lacks('nginx', 'wget', 'curl'))('nginx under a prefix', () => {
  let folder, nginx, proxies;
  beforeAll(async () => {
    folder = makeFolder({ 'site/app/Release': RELEASE, 'site/app/docs/index.html': 'docs', upload: noise(8_000_000) });
    nginx = await startNginx(
      (port) =>
        `server { listen 127.0.0.1:${port}; root ${folder.path}/site; dav_methods PUT MOVE; lingering_close off; }`,
    );
    proxies = await startPositions(['--origin', `http://127.0.0.1:${nginx.port}/app`, '--preserve-host']);
  });
  afterAll(async () => {
    await Promise.all([proxies.stop(), nginx.stop()]);
    folder.remove();
  });

  it.each(['edge', 'edge with TLS'])('has wget -N download once at %s', async (position) => {
    const into = join(folder.path, position);
    const args = ['-NS', '--no-config', '--no-proxy', '--no-hsts', '--ca-certificate', proxies.certFile, '-P', into];
    const status = async () =>
      /HTTP\/1\.1 (\d+)/.exec((await run('wget', [...args, `${proxies.urlOf(position)}/Release`])).stderr)[1];
    expect([await status(), await status()]).toEqual(['200', '304']);
    expect(readFileSync(join(into, 'Release')).equals(RELEASE)).toBe(true);
  });

  describe.each(POSITIONS)('at %s', (position) => {
    const ask = (path, options) => rawGet(proxies.urlOf(position) + path, { ca: proxies.ca, ...options });

    it('redirects to a folder by a name that the client can use', async () => {
      expect((await ask('/docs?a=b', { headers: { host: 'localhost:8443' } })).headers.location).toBe('/docs/?a=b');
    });

    it('moves a file by WebDAV, but not above the prefix', async () => {
      expect(await ask('/new', { method: 'PUT', body: position })).toMatchObject({
        status: 201,
        headers: { location: '/new' },
      });
      const move = async (path) =>
        (await ask('/new', { method: 'MOVE', headers: { destination: proxies.urlOf(position) + path } })).status;
      expect([await move('/../above'), await move('/moved')]).toEqual([400, 204]);
      expect(readFileSync(join(folder.path, 'site/app/moved'), 'utf8')).toBe(position);
      expect(existsSync(join(folder.path, 'site/above'))).toBe(false);
    });

    it.each(['keep-alive', 'close'])("refuses curl's upload with 413, on a connection to %s", async (connection) => {
      const upload = ['-T', join(folder.path, 'upload'), '-H', 'Expect:', '-H', `Connection: ${connection}`];
      const args = [
        '-qs',
        '--noproxy',
        '*',
        '--cacert',
        proxies.certFile,
        '-o',
        '/dev/null',
        '-w',
        '%{http_code}',
        ...upload,
      ];
      for (let round = 0; round < 5; round++) {
        expect((await run('curl', [...args, `${proxies.urlOf(position)}/big`]).catch((error) => error)).stdout).toBe(
          '413',
        );
      }
    });
  });
});
