import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { POSTGRESQL_MANUAL as MANUAL } from '../scripts/programs.js';
import { makeFolder } from '../test/support/basics.js';
import { makeCertificate } from '../test/support/certificate.js';
import { startServe } from '../test/support/serve.js';
import { compare, tlsFlags, type Entry, type LoadOptions } from './load.js';
import { startBareHttp2, startGzipStatic, startStaticOrigin } from './subjects.js';

const EVERY = 6;
/** A browser sends the last cover back. */
const COOKIE = `sv_cover=BCDEFGHJKLMN${'X'.repeat(128)}`;

/** The recommended command on real pages: TLS, the cover, and HTTP/2 or HTTP/1.1. */
export async function runPagesBench(options: LoadOptions): Promise<void> {
  const all = readdirSync(MANUAL).filter((name) => name.endsWith('.html'));
  const names = all.sort().filter((_, index) => index % EVERY === 0);
  const pages = names.map((name) => [name, readFileSync(join(MANUAL, name))] as const);
  const site = makeFolder(Object.fromEntries(pages));
  const zipped = makeFolder(Object.fromEntries(pages.map(([name, bytes]) => [`${name}.gz`, gzipSync(bytes)])));
  const tls = makeCertificate(zipped.path);
  const catalog = zipped.write('catalog.csv', pages.map(([name, { length }]) => `/${name},${length}\n`).join(''));
  const origin = await startStaticOrigin(site.path);
  const common = ['--http2', '--cover-requests', '--interval', '1d', ...tlsFlags(tls)];
  const budget = ['--budget', '5%'];
  const folder = ['--origin', site.path, ...budget];
  const subjects: [string, string[]][] = [
    ["the README's command", ['--origin', site.path, '--max-guess', '33%', '--inline-images']],
    ['folder', folder],
    ['folder, --inline-images', [...folder, '--inline-images']],
    ['folder, per-request', [...folder, '--mode', 'per-request']],
    ['HTTP, --cache', ['--origin', origin.url, '--catalog', catalog, '--cache', '64MiB', ...budget]],
  ];
  const nginx: Entry = { name: 'nginx, gzip_static', start: () => startGzipStatic(zipped.path, tls) };
  const bare: Entry = { name: 'bare node:http2', rival: nginx.name, start: () => startBareHttp2(zipped.path, tls) };
  const https: Entry = {
    name: 'bare node:https',
    rival: nginx.name,
    start: () => startBareHttp2(zipped.path, tls, 'http1'),
  };
  const workload = { name: 'pages', paths: names.map((name) => `/${name}`), connections: 32, cookie: COOKIE };
  try {
    for (const [title, driver, controls] of [
      ['HTTP/2', 'h2load', [nginx, bare]],
      ['HTTP/1.1', 'wrk', [https, nginx]],
    ] as const) {
      const rival = controls.at(-1)!.name;
      const ours = subjects.map(([name, args]) => ({
        name,
        rival,
        start: () => startServe([...args, ...common]),
      }));
      const entries = [...controls, ...ours].filter(({ name }) => options.subjects.test(name));
      if (options.only.test(title)) await compare(title, entries, [workload], { ...options, driver });
    }
  } finally {
    await origin.stop();
    for (const each of [site, zipped]) each.remove();
  }
}
