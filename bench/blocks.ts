import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from '../test/support/basics.js';
import { makeSecrets } from '../test/support/observing/secure.js';
import { startServe } from '../test/support/serve.js';
import { bytesOnWire } from './check-padding.js';
import { printTable } from './figures.js';
import { compare, type Entry, type LoadOptions } from './load.js';
import { startFastify, startStaticOrigin } from './subjects.js';
import { makeStore } from './workloads.js';

const BLOCKS = [256, 512, 960, 1024, 2048];
const PATHS = ['/300.jpg', '/1k.jpg', '/20k.jpg', '/1m.jpg'];

/** What the block of TLS's padding costs: a small one takes more writes, and a large one wastes more bytes. */
export async function runBlockBench(options: LoadOptions): Promise<void> {
  const [store, tls] = [makeStore(), makeSecrets()];
  const origin = await startStaticOrigin(store.root);
  const shipped = readFileSync(join(PROJECT_ROOT, 'config/tls-padding.cnf'), 'utf8');
  const serve = (block: number, ...args: string[]): ReturnType<Entry['start']> => {
    const OPENSSL_CONF = tls.write(`${block}.cnf`, shipped.replace(/(?<=^RecordPadding = )\d+/m, String(block)));
    return startServe([...args, '--no-learn', ...tls.flags], { env: { OPENSSL_CONF } });
  };
  try {
    const rows: string[][] = [];
    for (const block of BLOCKS) {
      const { url, stop } = await serve(block, '--origin', store.root);
      rows.push([block, ...(await Promise.all(PATHS.map((path) => bytesOnWire(url, path, 'gzip'))))].map(String));
      await stop();
    }
    printTable('Bytes on the wire, from a folder', ['Block', ...PATHS], rows);
    const entries: Entry[] = BLOCKS.map((block) => ({
      name: `block ${block}`,
      rival: 'bare proxy',
      start: () =>
        serve(block, '--origin', origin.url, '--catalog', store.catalog).then(({ url, pid, stop }) => ({
          url,
          pid,
          stop,
        })),
    }));
    entries.unshift({ name: 'bare proxy', start: () => startFastify('bare', { upstream: origin.url }, tls) });
    await compare(
      'TLS',
      entries,
      store.workloads.filter(({ name }) => /^(?:20 KB|1 MB)$/.test(name)),
      options,
    );
  } finally {
    await origin.stop();
    store.remove();
    tls.remove();
  }
}
