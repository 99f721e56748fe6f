import { pathUnder } from '../../pages/addresses.js';
import { MAX_REDIRECTS, redirectOf, type Connections } from './connections.js';

/**
 * An app behind a proxy often knows its public address, and sends whoever asks by another name there. Gives the root
 * under which this same server serves its front page, if there is one.
 */
export async function findPublicRoot(connections: Connections, root: URL): Promise<URL | undefined> {
  // A server that ends TLS itself has the name that it was reached by.
  if (root.protocol !== 'http:') return undefined;
  let named = root;
  for (let url = root, hops = 0; hops <= MAX_REDIRECTS; hops++) {
    connections.root = named;
    const reply = await connections.get(url);
    await connections.discard(reply);
    if (reply.status === 200) return named;
    const target = redirectOf(reply, url);
    if (!target || !/^https?:$/.test(target.protocol)) break;
    if (named.origin === root.origin) named = new URL(target.origin + root.pathname);
    if (target.origin !== named.origin || !pathUnder(named, target)) break;
    url = target;
  }
  return undefined;
}
