import { eventually, makeFolder, noise } from '../test/support/basics.js';
import { startServe } from '../test/support/serve.js';
import { heavyTailedCatalog, PAPER_SCALE } from './catalogs.js';
import { checkPadded } from './check-padding.js';
import { drive, type Load } from './drive.js';
import { printTable, withSpread } from './figures.js';
import { cpuMicros } from './process.js';
import { startStaticOrigin } from './subjects.js';

const OBJECT_BYTES = 20_000;
/** About as long as one recompute, so that each of its stages is in the measurement. */
const SECONDS = 3;
const QUIET_MS = 500;

/** The comparison of all algorithms goes on after a recompute has answered. */
async function untilIdle(pid: number): Promise<void> {
  const idle = async (): Promise<boolean> => {
    const before = cpuMicros(pid);
    await new Promise((resolve) => setTimeout(resolve, QUIET_MS));
    return cpuMicros(pid) - before < QUIET_MS * 50;
  };
  await eventually(idle, 'the recompute to end', 300_000);
}

export async function runRecomputeBench(rounds: number): Promise<void> {
  const { sizes, weights } = heavyTailedCatalog(PAPER_SCALE - 1);
  const rows = Array.from(sizes, (size, index) => `/packages/name-${index}.tgz,${size},${weights[index]}\n`);
  const folder = makeFolder({
    'object.jpg': noise(OBJECT_BYTES),
    'catalog.csv': `/object.jpg,${OBJECT_BYTES},1\n${rows.join('')}`,
  });
  const origin = await startStaticOrigin(folder.path);
  // No gain is enough, so the scheme stays the one that the responses are checked against.
  const proxy = await startServe([
    '--origin',
    origin.url,
    '--catalog',
    `${folder.path}/catalog.csv`,
    '--interval',
    '1d',
    '--min-gain',
    '64',
  ]);
  const load: Load = { paths: ['/object.jpg'], acceptEncoding: 'gzip', connections: 32, seconds: SECONDS };
  const results: { quiet: number; busy: number; kept: number; recomputeMs: number }[] = [];
  try {
    await drive(proxy, load);
    for (let round = 0; round < rounds; round++) {
      await untilIdle(proxy.pid);
      const quiet = await drive(proxy, load);
      let loaded = true;
      const recomputing = (async () => {
        while (loaded) await proxy.recompute();
      })();
      const busy = await drive(proxy, load).finally(() => (loaded = false));
      await recomputing;
      await checkPadded(proxy, load);
      const recomputeMs = (await proxy.status()).lastRun.durationMs;
      results.push({ quiet: quiet.p99Ms, busy: busy.p99Ms, kept: busy.perSecond / quiet.perSecond, recomputeMs });
    }
  } finally {
    await Promise.all([proxy.stop(), origin.stop()]);
    folder.remove();
  }
  const spread = (pick: (result: (typeof results)[number]) => number, digits?: number): string =>
    withSpread(results.map(pick), digits);
  printTable(
    `20 KB objects while ${PAPER_SCALE.toLocaleString('en-US')} objects are recomputed without pause`,
    ['p99 ms without', 'p99 ms with', 'p99 ratio', 'Requests/s ratio', 'One recompute, ms'],
    [
      [
        spread((r) => r.quiet, 1),
        spread((r) => r.busy, 1),
        spread((r) => r.busy / r.quiet),
        spread((r) => r.kept),
        spread((r) => r.recomputeMs, 0),
      ],
    ],
  );
}
