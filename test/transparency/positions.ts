import { makeFolder } from '../support/basics.js';
import { makeCertificate } from '../support/certificate.js';
import { startGateway } from '../support/gateway.js';
import { startServe } from '../support/serve.js';

export const POSITIONS = ['edge', 'edge with TLS', 'cdn', 'a gateway'];

/** One proxy in each position; a gateway is the plugin with `upstream`. `certFile` vouches for the one with TLS, and `ca` is its content. */
export async function startPositions(args, positions = POSITIONS) {
  const folder = makeFolder();
  const { cert, certFile, keyFile } = makeCertificate(folder.path);
  const flags = {
    edge: [],
    'edge with TLS': ['--tls-cert', certFile, '--tls-key', keyFile],
    cdn: ['--position', 'cdn'],
    'a gateway': [],
  };
  const proxies = await Promise.all(
    positions.map((position) => (position === 'a gateway' ? startGateway : startServe)([...args, ...flags[position]])),
  );
  return {
    ca: cert,
    certFile,
    urlOf: (position) => proxies[positions.indexOf(position)].url,
    async stop() {
      await Promise.all(proxies.map((proxy) => proxy.stop()));
      folder.remove();
    },
  };
}
