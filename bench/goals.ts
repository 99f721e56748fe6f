import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { HANDBOOK, POSTGRESQL_MANUAL } from '../scripts/programs.js';
import type { Observation } from '../src/observer/observation.js';
import { CLI, makeFolder, noise, seededRandom } from '../test/support/basics.js';
import { prose } from '../test/support/site.js';
import { percent, printTable } from './figures.js';
import { childrenCpuMicros } from './process.js';

const COVERED = '--max-guess 20% --cover-requests';
const RECOMMENDED = '--max-guess 40% --cover-requests --inline-images';
const REAL_SITES = [
  ['handbook', join(HANDBOOK, 'en-US'), RECOMMENDED],
  ['handbook', join(HANDBOOK, 'en-US'), '--max-guess 33% --cover-requests --inline-images'],
  ['PostgreSQL manual', POSTGRESQL_MANUAL, COVERED],
  ['PostgreSQL manual', POSTGRESQL_MANUAL, RECOMMENDED],
];
const GENERATED_PAGES = [1_200, 20_000];
const LINKS = 20;
/** Linux forgets a process's peak memory when it ends. */
const PRINT_PEAK = `data:text/javascript,import { readFileSync } from 'node:fs';
  process.on('exit', () => console.error(readFileSync('/proc/self/status', 'utf8')));`;

/** Like a manual: pages of log-normal size around 10 KB, dense with markup. Every tenth has an image of its own. */
function generatedSite(pages: number): ReturnType<typeof makeFolder> {
  const random = seededRandom(pages);
  const below = (limit: number): number => Math.floor(random() * limit);
  const text = String(prose(1_000_000)).replace(/(.{60}\S*) (\S+)/g, '<p>$1 <code class="literal">$2</code></p>');
  const names = Array.from({ length: pages }, (_, page) =>
    page ? `${'topic-'.repeat(5).slice(below(30))}${page}` : 'index',
  );
  const site = makeFolder({ 'site.css': 'body { margin: 0 }' });
  names.forEach((name, page) => {
    const normal = Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    const targets = [0, (page + 1) % pages, ...Array.from({ length: LINKS - 2 }, () => below(pages))];
    const links = targets.map((target) => `<a href="${names[target]}.html">on</a>`).join('');
    const image = page % 10 === 9 ? `<img src="${page}.png">` : '';
    if (image) site.write(`${page}.png`, noise(2_000 + below(40_000), page));
    const start = text.indexOf('<p>', below(text.length / 2));
    const body = text.slice(start, start + 10_000 * Math.exp(0.8 * normal));
    site.write(`${name}.html`, `<!doctype html><link rel="stylesheet" href="site.css">${links}${image}${body}`);
  });
  return site;
}

function planned(name: string, folder: string, flags: string): string[] {
  const [started, cpuBefore] = [performance.now(), childrenCpuMicros()];
  const args = ['--import', PRINT_PEAK, CLI, 'plan', folder, ...flags.split(' '), '--http2', '--json'];
  const { stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (stdout === '') throw new Error(stderr);
  const seconds = [(performance.now() - started) / 1000, (childrenCpuMicros() - cpuBefore) / 1e6];
  const peakKiB = Math.max(...stderr.match(/(?<=VmHWM:\s+)\d+/g)!.map(Number));
  const { scenarios, cost, named } = JSON.parse(stdout) as Required<Observation>;
  return [
    `${name}, ${named.of} pages`,
    flags,
    ...[scenarios.arrival!, scenarios.browsing!, scenarios['next-page']!].map((one) => percent(one.guessProbability)),
    ...[cost.multiplier, cost.pageMultiplier!, cost.arrivalMultiplier!].map((multiplier) => percent(multiplier - 1)),
    ...seconds.map((figure) => figure.toFixed(1)),
    ((peakKiB * 1024) / 1e6).toFixed(0),
  ];
}

/** What `plan --max-guess` finds, and what the search takes. `only` picks among cases such as "manual" and "20000". */
export function runGoalsBench({ only }: { only: RegExp }): void {
  const rows: string[][] = [];
  for (const [name, folder, flags] of REAL_SITES) {
    if (!existsSync(folder)) console.log(`The ${name} is left out: ${folder} is missing.`);
    else if (only.test(`${name} ${flags}`)) rows.push(planned(name, folder, flags));
  }
  for (const pages of GENERATED_PAGES) {
    const cases = [COVERED, `${COVERED} --inline-images`].filter((flags) => only.test(`generated ${pages} ${flags}`));
    if (cases.length === 0) continue;
    const site = generatedSite(pages);
    try {
      rows.push(...cases.map((flags) => planned('generated', site.path, flags)));
    } finally {
      site.remove();
    }
  }
  const costs = ['Extra bytes', 'On a next page', 'On an arrival'];
  const columns = ['Site', 'Flags', 'arrival', 'browsing', 'next-page', ...costs, 'Seconds', 'CPU, s', 'Peak, MB'];
  printTable('plan --max-guess', columns, rows);
}
