import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CLI, makeFolder, noise } from '../test/support/basics.js';
import { makeCertificate } from '../test/support/certificate.js';
import { launchChromium, LOOPBACK_ONLY } from '../test/support/programs/chromium.js';
import { startNginx } from '../test/support/programs/nginx.js';
import { startServe } from '../test/support/serve.js';
import { prose } from '../test/support/site.js';
import { observeVisits } from '../test/support/observing/visit-observer.js';
import { printTable, withSpread } from './figures.js';
import { compareScreenshots, SITES, takePages, type Site } from './visits-sites.js';

interface Server {
  readonly url: string;
  stop(): Promise<unknown>;
}

interface PlannedVisits {
  readonly pages: number;
  readonly unpaddedGuessProbability: number;
  readonly guessProbability: number;
}

type Certificate = ReturnType<typeof makeCertificate>;

const BUDGET = ['--budget', '5%'];
const FLAG_SETS = [[], ['--inline-images'], ['--cover-requests'], ['--cover-requests', '--inline-images']];
/** What a browser has cached, and HPACK's table, differ between readers, so an observer learns from more than one. */
const READERS = 3;
const CRAWLED_PAGES = 1_000;

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

async function planned(source: string, flags: string[]): Promise<PlannedVisits> {
  const args = [CLI, 'plan', source, '--json', ...flags];
  const { stdout } = await promisify(execFile)(process.execPath, args, { maxBuffer: 2 ** 28 });
  return (JSON.parse(stdout) as { visits: PlannedVisits }).visits;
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

async function measureSite(site: Site, root: string, certificate: Certificate, only: RegExp): Promise<void> {
  const { name, cases = /./ } = site;
  const isWanted = (label: string): boolean => cases.test(label) && only.test(`${name} ${label}`);
  const paths = takePages(site, root);
  const tls = ['--tls-cert', certificate.certFile, '--tls-key', certificate.keyFile, '--http2'];
  const serve = (flags: string[]): Promise<Server> =>
    startServe(['--origin', root, '--no-learn', ...tls, ...BUDGET, ...flags]);
  const subjects: { label: string; start: () => Promise<Server>; plan?: () => Promise<number> }[] = [
    {
      label: 'nginx',
      start: () => nginxOn(root, certificate),
      plan: async () => (await planned(root, BUDGET)).unpaddedGuessProbability,
    },
    ...[1024, 16384].map((block) => ({
      label: `nginx, RecordPadding ${block}`,
      start: () => nginxOn(root, certificate, `ssl_conf_command RecordPadding ${block};`),
    })),
    ...FLAG_SETS.map((flags) => ({
      label: ['sizeveil', ...BUDGET, ...flags].join(' '),
      start: () => serve(flags),
      plan: async () => (await planned(root, [...BUDGET, ...flags])).guessProbability,
    })),
  ];
  const chosen = subjects.filter(({ label }) => isWanted(label));
  const browser = await launchChromium(certificate.cert, LOOPBACK_ONLY);
  const against = async <Result>(
    starting: Promise<Server>,
    work: (url: string) => Promise<Result>,
  ): Promise<Result> => {
    const server = await starting;
    return work(server.url).finally(() => server.stop());
  };
  try {
    const rows: string[][] = [];
    let plainBytes: number | undefined;
    for (const { label, start, plan } of chosen) {
      const { named, bytes } = await against(start(), (url) => observeVisits(browser, url, paths, READERS));
      if (label === 'nginx') plainBytes = bytes;
      const cost = plainBytes ? `+${percent(bytes / plainBytes - 1)}` : '';
      rows.push([label, percent(named), plan ? percent(await plan()) : '', (bytes / 1e6).toFixed(2), cost]);
    }
    const columns = ['Server', 'Pages named', "plan's figure", 'MB', "Over nginx's"];
    if (rows.length > 0) printTable(`${name}: ${paths.length} pages in Chromium, over HTTP/2`, columns, rows);
    if (!isWanted('screenshots')) return;
    const { compared, different } = await against(serve([]), (apart) =>
      against(serve(['--inline-images']), (inlined) => compareScreenshots(browser, apart, inlined, paths)),
    );
    console.log(
      `\n${name}: of ${compared} pages with inlined images, ${different.length} look different.`,
      ...different,
    );
  } finally {
    await browser.close();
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
        const { pages } = await planned(server.url, ['--origin-ca', certificate.certFile, ...flags]);
        if (pages !== CRAWLED_PAGES) throw new Error(`the crawl found ${pages} pages`);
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

/** Reads real sites through a tap. `only` picks among cases such as "handbook nginx", "manual screenshots" and "crawl". */
export async function runVisitsBench({ only = /./ }: { only?: RegExp } = {}): Promise<void> {
  const scratch = makeFolder();
  try {
    const certificate = makeCertificate(scratch.path);
    for (const site of SITES) {
      const copy = join(scratch.path, site.name);
      if (!existsSync(site.folder)) console.log(`\nThe ${site.name} is left out: install ${site.package}.`);
      else await measureSite(site, copy, certificate, only);
    }
    if (only.test('crawl')) await timeCrawl(certificate);
  } finally {
    scratch.remove();
  }
}
