import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Audit } from '../src/audit/audit.js';
import type { Observation } from '../src/observer/observation.js';
import { nginxBefore } from '../test/deploy/fronts.js';
import { CLI, makeFolder, noise } from '../test/support/basics.js';
import { makeCertificate } from '../test/support/certificate.js';
import { launchChromium, LOOPBACK_ONLY } from '../test/support/programs/chromium.js';
import { startNginx } from '../test/support/programs/nginx.js';
import { startServe } from '../test/support/serve.js';
import { prose } from '../test/support/site.js';
import { namedOnArrival } from './arrivals.js';
import { percent, printTable, withSpread } from './figures.js';
import { compareScreenshots, SITES, takePages, type Site } from './visits-sites.js';

interface Server {
  readonly url: string;
  stop(): Promise<unknown>;
}

interface Subject {
  readonly label: string;
  readonly start: () => Promise<Server>;
  /** The same deployment, as flags of `plan`. */
  readonly flags?: readonly string[];
}

interface Options {
  readonly only: RegExp;
  readonly pages: number;
}

type Certificate = ReturnType<typeof makeCertificate>;

const SCENARIOS = ['arrival', 'browsing', 'next-page'] as const;
const BUDGET = ['--budget', '5%'];
const BOTH = ['--cover-requests', '--inline-images'];
const AT_THE_EDGE = [['--max-guess', '40%', ...BOTH], BUDGET, [...BUDGET, ...BOTH]];
const BEHIND_NGINX = [...BUDGET, ...BOTH, '--position', 'cdn'];
/** Chromium without its user interface, which would take most of the time. */
const HEADLESS_SHELL = 'chromium-headless-shell';
const CRAWLED_PAGES = 1_000;

async function reportOf<Report>(...args: string[]): Promise<Report> {
  const running = promisify(execFile)(process.execPath, [CLI, ...args, '--json'], { maxBuffer: 2 ** 28 });
  // A goal that cannot be met still has its report.
  const { stdout } = await running.catch((error: Error & { stdout: string }) => (error.stdout ? error : running));
  return JSON.parse(stdout) as Report;
}

/** It compresses as hard as sizeveil does, so that the bytes compare. */
async function nginxOn(root: string, { certFile, keyFile }: Certificate, extra = ''): Promise<Server> {
  const nginx = await startNginx(
    (port: number) => `types { text/html html; text/css css; image/png png; image/jpeg jpg; image/svg+xml svg; }
    server { listen 127.0.0.1:${port} ssl http2; root "${root}"; ssl_protocols TLSv1.3; ${extra}
      ssl_certificate ${certFile}; ssl_certificate_key ${keyFile};
      gzip on; gzip_comp_level 6; gzip_types text/css image/svg+xml; }`,
  );
  return { url: `https://127.0.0.1:${nginx.port}`, stop: nginx.stop };
}

async function against<Result>(starting: Promise<Server>, work: (url: string) => Promise<Result>): Promise<Result> {
  const server = await starting;
  return work(server.url).finally(() => server.stop());
}

function serveWithTls(root: string, { certFile, keyFile }: Certificate, flags: readonly string[]): Promise<Server> {
  return startServe(['--origin', root, '--tls-cert', certFile, '--tls-key', keyFile, '--http2', ...flags]);
}

async function serveBehindNginx(root: string, certificate: Certificate): Promise<Server> {
  const proxy = await startServe(['--origin', root, '--cache-control', 'public, max-age=3600', ...BEHIND_NGINX]);
  const front = await nginxBefore(proxy, certificate);
  return { url: front.url, stop: () => Promise.all([front.stop(), proxy.stop()]) };
}

function subjectsOf({ goals = [] }: Site, root: string, certificate: Certificate): Subject[] {
  return [
    { label: 'nginx', start: () => nginxOn(root, certificate) },
    ...[1024, 16384].map((block) => ({
      label: `nginx, RecordPadding ${block}`,
      start: () => nginxOn(root, certificate, `ssl_conf_command RecordPadding ${block};`),
    })),
    ...[...goals, ...AT_THE_EDGE].map((flags) => ({
      label: `sizeveil ${flags.join(' ')}`,
      start: () => serveWithTls(root, certificate, flags),
      flags: [...flags, '--tls', '--http2'],
    })),
    {
      label: `sizeveil ${BEHIND_NGINX.join(' ')}`,
      start: () => serveBehindNginx(root, certificate),
      flags: BEHIND_NGINX,
    },
  ];
}

async function measure(
  { label, start, flags }: Subject,
  root: string,
  { certFile }: Certificate,
  pages: number,
): Promise<string[]> {
  const planned = flags && (await reportOf<Observation>('plan', root, ...flags));
  const started = performance.now();
  const options = ['--ca', certFile, '--client', 'gzip', '--repeats', '2', '--browser-time', '4h'];
  options.push('--browser-pages', String(pages), '--browser-path', HEADLESS_SHELL);
  const { browser, scenarios } = await against(start(), (url) => reportOf<Audit>('audit', url, ...options));
  const modelled = (name: (typeof SCENARIOS)[number]): number =>
    planned ? planned.scenarios[name]!.guessProbability : scenarios![name]!.modelledGuessProbability!;
  return [
    label,
    ...SCENARIOS.map((name) => `${percent(browser![name].guessProbability)} (${percent(modelled(name))})`),
    ...[browser!.arrival, browser!['next-page']].map(({ bytesPerPage }) => (bytesPerPage / 1000).toFixed(1)),
    ((performance.now() - started) / 1000).toFixed(0),
  ];
}

async function measureSite(
  site: Site,
  root: string,
  certificate: Certificate,
  { only, pages }: Options,
): Promise<void> {
  const { name, cases = /./ } = site;
  const isWanted = (label: string): boolean => cases.test(label) && only.test(`${name} ${label}`);
  const paths = takePages(site, root, pages);
  const rows: string[][] = [];
  for (const subject of subjectsOf(site, root, certificate)) {
    if (isWanted(subject.label)) rows.push(await measure(subject, root, certificate, pages));
  }
  const columns = ['Server', ...SCENARIOS, 'KB an arrival', 'KB a click', 'Seconds'];
  const title = `${name}: the share of ${paths.length} pages named in Chromium, and in brackets by the model`;
  if (rows.length > 0) printTable(title, columns, rows);
  if (!isWanted('screenshots')) return;

  const browser = await launchChromium(certificate.cert, LOOPBACK_ONLY);
  const { compared, different } = await against(serveWithTls(root, certificate, BUDGET), (apart) =>
    against(serveWithTls(root, certificate, [...BUDGET, '--inline-images']), (inlined) =>
      compareScreenshots(browser, apart, inlined, paths),
    ),
  ).finally(() => browser.close());
  console.log(`\n${name}: of ${compared} pages with inlined images, ${different.length} look different.`, ...different);
}

async function measureWhole(site: Site, root: string, certificate: Certificate, only: RegExp): Promise<void> {
  for (const flags of site.goals ?? []) {
    const label = `whole ${site.name} ${flags.join(' ')}`;
    if (!only.test(label)) continue;
    const paths = takePages(site, root, Infinity);
    const { scenarios } = await reportOf<Observation>('plan', root, ...flags, '--http2');
    const named = await against(serveWithTls(root, certificate, flags), (url) =>
      namedOnArrival(url, certificate.cert, HEADLESS_SHELL, paths),
    );
    const row = [String(paths.length), percent(named), percent(scenarios.arrival!.guessProbability)];
    printTable(`Arrivals at the ${label}`, ['Pages', 'Named in Chromium', 'plan says'], [row]);
  }
}

/** Each page has 20 KB of text, 50 links and an image of its own. */
async function timeCrawl(certificate: Certificate): Promise<void> {
  const site = makeFolder({ 'site.css': 'body { margin: 0 }' });
  const pageAt = (index: number): string => (index % CRAWLED_PAGES === 0 ? '' : `page-${index % CRAWLED_PAGES}.html`);
  for (let index = 0; index < CRAWLED_PAGES; index++) {
    const links = Array.from({ length: 50 }, (_, step) => `<a href="/${pageAt(index + (step + 1) ** 2)}">on</a>`);
    const start = `<!doctype html><link rel=stylesheet href=site.css><img src="${index}.png">${links.join('')}`;
    site.write(pageAt(index) || 'index.html', start + prose(10_000 + 20 * index).toString());
    site.write(`${index}.png`, noise(5_000 + 40 * index));
  }
  const server = await nginxOn(site.path, certificate);
  try {
    const rows: string[][] = [];
    for (const flags of [[], ['--inline-images']]) {
      const seconds: number[] = [];
      for (let round = 0; round < 3; round++) {
        const start = performance.now();
        const args = ['plan', server.url, '--origin-ca', certificate.certFile, ...flags];
        const { visits } = await reportOf<{ visits: { pages: number } }>(...args);
        if (visits.pages !== CRAWLED_PAGES) throw new Error(`the crawl found ${visits.pages} pages`);
        seconds.push((performance.now() - start) / 1000);
      }
      rows.push([['plan https://site', ...flags].join(' '), withSpread(seconds, 1)]);
    }
    printTable(`A site of ${CRAWLED_PAGES} pages and as many images, behind nginx`, ['Command', 'Seconds'], rows);
  } finally {
    await server.stop();
    site.remove();
  }
}

/** Measures real sites with `audit --browser`. `only` picks among cases such as "handbook nginx", "^whole", "manual screenshots" and "crawl". */
export async function runVisitsBench(options: Options): Promise<void> {
  const scratch = makeFolder();
  try {
    const certificate = makeCertificate(scratch.path);
    for (const site of SITES) {
      const copy = join(scratch.path, site.name);
      if (!existsSync(site.folder)) {
        console.log(`\nThe ${site.name} is left out: install ${site.package}.`);
        continue;
      }
      await measureSite(site, copy, certificate, options);
      if (site.isLarge) await measureWhole(site, `${copy}, whole`, certificate, options.only);
    }
    if (options.only.test('crawl')) await timeCrawl(certificate);
  } finally {
    scratch.remove();
  }
}
