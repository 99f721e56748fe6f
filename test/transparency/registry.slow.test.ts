import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { makeFolder, noise, sha256 } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { startListener } from '../support/listener.js';
import { lacks } from '../support/programs.js';
import { POSITIONS, startPositions } from './positions.js';

const OCI = 'application/vnd.oci.image';

/** Writes an image of one layer in the OCI layout. */
function writeImage(folder, name) {
  const blob = (kind, bytes) => {
    folder.write(`${name}/blobs/sha256/${sha256(bytes)}`, bytes);
    return { mediaType: `${OCI}.${kind}`, digest: `sha256:${sha256(bytes)}`, size: bytes.length };
  };
  const content = noise(400_000, name);
  const rootfs = { type: 'layers', diff_ids: [`sha256:${sha256(content)}`] };
  const config = blob('config.v1+json', JSON.stringify({ architecture: 'amd64', os: 'linux', rootfs }));
  const layer = blob('layer.v1.tar+gzip', gzipSync(content));
  const manifest = blob('manifest.v1+json', JSON.stringify({ schemaVersion: 2, config, layers: [layer] }));
  folder.write(`${name}/index.json`, JSON.stringify({ schemaVersion: 2, manifests: [manifest] }));
  folder.write(`${name}/oci-layout`, '{"imageLayoutVersion":"1.0.0"}');
  return { source: `oci:${join(folder.path, name)}`, layer };
}

describe.skipIf(lacks('skopeo', 'docker-registry'))('docker-registry', () => {
  let folder, registry, proxies;
  beforeAll(async () => {
    folder = makeFolder();
    registry = await startListener('docker-registry', (port, home) => {
      const config = {
        version: '0.1',
        storage: { filesystem: { rootdirectory: home.path } },
        http: { addr: `127.0.0.1:${port}` },
      };
      return ['serve', home.write('config.yml', JSON.stringify(config))];
    });
    proxies = await startPositions(['--origin', `http://127.0.0.1:${registry.port}`]);
  });
  afterAll(async () => {
    await Promise.all([proxies.stop(), registry.stop()]);
    folder.remove();
  });

  const copy = (...args) =>
    promisify(execFile)(
      'skopeo',
      ['--insecure-policy', 'copy', '--src-tls-verify=false', '--dest-tls-verify=false', ...args],
      {
        env: { PATH: process.env.PATH, HOME: folder.path, XDG_RUNTIME_DIR: folder.path },
      },
    );

  it.each(POSITIONS)('takes an image from skopeo at %s, takes it again, and gives it back', async (position) => {
    const name = position.replaceAll(' ', '-').toLowerCase();
    const { source, layer } = writeImage(folder, name);
    const remote = `docker://${new URL(proxies.urlOf(position)).host}/${name}`;
    await copy(source, `${remote}:first`);
    // The registry has the layer now, so skopeo takes its size from a HEAD, and writes that in the converted manifest.
    await copy('--format', 'v2s2', source, `${remote}:second`);
    const headers = { accept: 'application/vnd.docker.distribution.manifest.v2+json' };
    const stored = await rawGet(`http://127.0.0.1:${registry.port}/v2/${name}/manifests/second`, { headers });
    expect(JSON.parse(stored.body).layers).toMatchObject([{ digest: layer.digest, size: layer.size }]);

    const pulled = join(folder.path, `${name}-pulled`);
    await copy(`${remote}:second`, `dir:${pulled}`);
    expect(`sha256:${sha256(readFileSync(join(pulled, layer.digest.slice('sha256:'.length))))}`).toBe(layer.digest);
  });
});
