import { makeMirror, makeVideoLibrary, statedAndSeen } from '../test/observer/programs.js';
import { makeSecrets } from '../test/support/observing/secure.js';
import { percent, printTable } from './figures.js';

const CDN = '--position cdn';

const STORES = [
  {
    title: 'apt, 120 packages',
    make: () => makeMirror(120),
    cases: [`--budget 5% ${CDN}`, `--crowd 40 ${CDN}`, '--budget 5%', '--max-guess 40%'],
  },
  {
    title: 'ffmpeg, 12 titles of two minutes',
    make: () => makeVideoLibrary(12, 20),
    cases: ['--budget 5%', '--budget 50%', '--video-crowd 4', `--video-crowd 4 ${CDN}`],
  },
];

/** Sets `plan`'s figures beside what a tap sees of real programs. `only` picks among cases such as "apt.*cdn". */
export async function runProgramsBench({ only }: { only: RegExp }): Promise<void> {
  const tls = makeSecrets();
  for (const { title, make, cases } of STORES) {
    const store = await make();
    try {
      const rows: string[][] = [];
      for (const flags of cases.filter((each) => only.test(`${title} ${each}`))) {
        const { seen, stated, multiplier } = await statedAndSeen(store, flags.split(' '), tls);
        rows.push([flags, ...[seen, stated, multiplier - 1].map(percent)]);
      }
      if (rows.length > 0) printTable(title, ['Flags', 'Named through a tap', 'plan says', 'Extra bytes'], rows);
    } finally {
      store.remove();
    }
  }
  tls.remove();
}
