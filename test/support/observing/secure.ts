import https from 'node:https';
import { makeFolder } from '../basics.js';
import { makeCertificate } from '../certificate.js';
import { rawGet } from '../client.js';
import { startTap } from './tap.js';

/** A certificate in a folder of its own, and the flags that serve it. */
export function makeSecrets() {
  const folder = makeFolder();
  const certificate = makeCertificate(folder.path);
  return { ...folder, ...certificate, flags: ['--tls-cert', certificate.certFile, '--tls-key', certificate.keyFile] };
}

/** One kept HTTP/1.1 connection through a tap. Each response comes with the lengths of its TLS records. */
export async function tappedClient(url, ca, tlsOptions = {}) {
  const tap = await startTap(url);
  const agent = new https.Agent({ keepAlive: true, maxSockets: 1, ca, ...tlsOptions });
  const get = async (path, options) => {
    tap.take();
    return Object.assign(await rawGet(tap.url + path, { ...options, agent }), { records: tap.take() });
  };
  // This takes the handshake and the session tickets with it.
  await get('/none');
  return { get, tap, agent, stop: () => (agent.destroy(), tap.stop()) };
}
