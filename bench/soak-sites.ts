import https from 'node:https';
import { GZIP, rawGet } from '../test/support/client.js';
import { makeSecrets } from '../test/support/observing/secure.js';
import { startServe } from '../test/support/serve.js';
import { prose } from '../test/support/site.js';
import { printTable } from './figures.js';
import { memoryMb } from './process.js';

const SITES = 20;
const PAGES = 100;
const MAX_MEMORY_MB = 400;

/** Every page of every site is fetched three times over TLS, and then every scheme is solved again. */
export async function twentySites(): Promise<void> {
  const folder = makeSecrets();
  const sites = Array.from({ length: SITES }, (_, site) => {
    for (let page = 0; page < PAGES; page++) folder.write(`${site}/${page}.html`, prose(2000 + 311 * page + site));
    return { hosts: `site-${site}.test`, origin: `${folder.path}/${site}` };
  });
  const config = folder.write('sites.yaml', JSON.stringify({ budget: '5%', http2: true, sites }));
  const proxy = await startServe(['--config', config, ...folder.flags]);
  const agent = new https.Agent({ keepAlive: true, ca: folder.cert, servername: 'localhost' });
  try {
    const atStart = memoryMb(proxy.pid);
    await Promise.all(
      sites.map(async ({ hosts: host }, site) => {
        for (let request = 0; request < 3 * PAGES; request++) {
          const page = request % PAGES;
          const { body } = await rawGet(`${proxy.url}/${page}.html`, { agent, headers: { host, ...GZIP } });
          if (body.length !== 2000 + 311 * page + site) throw new Error(`${host} sent another page`);
        }
        await fetch(`${proxy.adminUrl}/recompute?site=${host}`, { method: 'POST' });
      }),
    );
    const peak = memoryMb(proxy.pid, 'VmHWM');
    printTable(
      `${SITES} sites of ${PAGES} pages`,
      ['MB when ready', 'Peak MB'],
      [[atStart.toFixed(0), peak.toFixed(0)]],
    );
    if (peak > MAX_MEMORY_MB) throw new Error('The sites take too much memory');
  } finally {
    agent.destroy();
    await proxy.stop();
    folder.remove();
  }
}
