import { join } from 'node:path';
import { auditInBrowser } from '../test/audit/run.js';
import { freePort, makeFolder } from '../test/support/basics.js';
import { makeCertificate } from '../test/support/certificate.js';
import { planJson } from '../test/support/plan.js';
import { startServe } from '../test/support/serve.js';
import { printTable } from './figures.js';
import { buildVitePress, startMediaWiki, type RunningSite } from './recipes-sites.js';

interface Recipe {
  readonly name: string;
  readonly start: (publicUrl: string) => Promise<RunningSite>;
  /** Which addresses are pages, for all three commands. */
  readonly patterns?: readonly string[];
  readonly serveFlags?: readonly string[];
  /** Whether `plan` records the visits with a browser. */
  readonly records?: boolean;
}

const SCHEME = ['--budget', '20%', '--cover-requests', '--http2'];
const SCENARIOS = ['arrival', 'browsing', 'next-page'] as const;
const RECIPES: readonly Recipe[] = [
  { name: 'VitePress', start: buildVitePress, records: true },
  {
    name: 'MediaWiki',
    start: startMediaWiki,
    patterns: ['--include', '/index.php/*', '--exclude', '*Special:*'],
    serveFlags: ['--preserve-host', '--crawl'],
  },
];

type Report = { scenarios: Record<string, { guessProbability: number }>; browser: { pages: number } };

async function measure({ name, start, patterns = [], serveFlags = [], records }: Recipe): Promise<string[]> {
  const scratch = makeFolder();
  const stops: (() => unknown)[] = [scratch.remove];
  try {
    const port = await freePort();
    const { origin, stop } = await start(`https://127.0.0.1:${port}`);
    stops.push(stop);
    const { certFile, keyFile } = makeCertificate(scratch.path);
    const flags = [...SCHEME, ...patterns, '--tls-cert', certFile, '--tls-key', keyFile];
    const visits = (flag: string): string[] => (records ? [flag, join(scratch.path, 'visits.json')] : []);
    const planned = (await planJson([origin, ...flags, ...visits('--save-visits')])) as Report;
    const where = ['--origin', origin, '--port', String(port)];
    const proxy = await startServe([...where, ...flags, ...serveFlags, ...visits('--visits')]);
    stops.push(proxy.stop);
    const audited = (await auditInBrowser(proxy.url, ...patterns, '--browser-time', '1h')) as Report;
    const figures = SCENARIOS.map((scenario) =>
      [audited, planned].map(({ scenarios }) => `${(100 * scenarios[scenario].guessProbability).toFixed(1)}%`),
    );
    return [name, String(audited.browser.pages), ...figures.map(([seen, modelled]) => `${seen} (${modelled})`)];
  } finally {
    for (const stop of stops.reverse()) await stop();
  }
}

/** Sets `plan` beside `audit --browser`, on sites that other programs make. */
export async function runRecipesBench({ only = /./ }: { only?: RegExp } = {}): Promise<void> {
  const rows: string[][] = [];
  for (const recipe of RECIPES) if (only.test(recipe.name)) rows.push(await measure(recipe));
  const title = `With ${SCHEME.join(' ')}: the share of pages named in Chromium, and in brackets by plan`;
  printTable(title, ['Site', 'Pages', ...SCENARIOS], rows);
}
