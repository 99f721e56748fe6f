import { auditJson, makeSite } from '../test/audit/run.js';
import { bestGuess, crowdedSite, FOUR_TYPES, ONE_TYPE, watchRounds } from '../test/deploy/fronts-http2.js';
import {
  caddyBefore,
  defaultVarnishBefore,
  GUNZIP,
  HTTP2_FRONTS,
  nginxBefore,
  NO_CACHE,
  NO_HTTP2,
  varnishBefore,
} from '../test/deploy/fronts.js';
import { startServe } from '../test/support/serve.js';
import { mixedFiles } from '../test/support/site.js';
import { printTable } from './figures.js';

interface Server {
  readonly url: string;
  stop(): Promise<unknown>;
}

/** Keeps a server running until the part that started it ends. */
type Keep = (starting: Promise<Server>) => Promise<Server>;

const CACHEABLE = ['--no-learn', '--cache-control', 'max-age=3600'];
/** Enough for chance to stay under a point. A new connection has little of it. */
const ROUNDS = { fresh: 4, used: 96 };
/** An observer's work grows with the square of its rounds, so several share them. */
const ROUNDS_EACH = 24;

async function withServers(site: { remove(): void }, part: (kept: Keep) => Promise<void>): Promise<void> {
  const running: Server[] = [];
  try {
    await part(async (starting) => running[running.push(await starting) - 1]);
  } finally {
    await Promise.all(running.map((server) => server.stop()));
    site.remove();
  }
}

/** Audits one store through each front, once its cache is full. */
function auditThroughFronts(): Promise<void> {
  const site = makeSite(mixedFiles());
  return withServers(site, async (kept) => {
    const serve = (...flags: string[]): Promise<Server> =>
      kept(startServe(['--origin', site.root, ...CACHEABLE, ...flags]));
    const nginx = (upstream: Server, ...edits: string[][]): Promise<Server> =>
      kept(nginxBefore(upstream, site.certificate, edits));

    const cdn = await serve('--position', 'cdn');
    const fronts: Record<string, () => Promise<Server>> = {
      'None, HTTP/1.1': () => serve(...site.tlsFlags),
      'None, HTTP/2': () => serve(...site.tlsFlags, '--http2'),
      'config/nginx.conf, HTTP/2': () => nginx(cdn),
      'The same, with no cache': () => nginx(cdn, NO_CACHE),
      'The same, on HTTP/1.1': () => nginx(cdn, NO_HTTP2),
      'The same, with --in-format': async () => nginx(await serve('--position', 'cdn', '--in-format')),
      'The same, with gunzip on': () => nginx(cdn, ...GUNZIP),
      'config/Caddyfile, HTTP/2': () => kept(caddyBefore(cdn, site.certificate)),
      'config/varnish.vcl, behind nginx for TLS': async () => nginx(await kept(varnishBefore(cdn)), NO_CACHE),
      'Varnish with its defaults, no TLS': () => kept(defaultVarnishBefore(cdn)),
    };
    const rows: string[][] = [];
    for (const [name, start] of Object.entries(fronts)) {
      const { url } = await start();
      await auditJson(url, site.catalog, '--insecure', '--repeats', '2');
      const { gzip, identity } = await auditJson(url, site.catalog, '--insecure');
      const bits = (field: string): string[] => [gzip, identity].map((report) => report[field].toFixed(2));
      if (rows.length === 0)
        rows.push(['No padding', ...bits('unpaddedBits'), ''], ['Best possible', ...bits('bestBits'), '']);
      rows.push([name, ...bits('measuredBits'), [...new Set([...gzip.causes, ...identity.causes])].join(', ')]);
    }
    printTable('Bits leaked through each front', ['Front', 'gzip client', 'Identity client', 'Findings'], rows);
  });
}

/** Guesses among 48 files in three crowds, from all the bytes on the wire. */
function guessThroughFronts(kind: string, extensions: string[]): Promise<void> {
  const site = crowdedSite(extensions);
  return withServers(site, async (kept) => {
    const cdn = await kept(startServe(['--origin', site.root, ...CACHEABLE, '--position', 'cdn']));
    const rows: string[][] = [];
    for (const [name, start] of Object.entries(HTTP2_FRONTS)) {
      const front = await kept(start(cdn, site.certificate));
      const row = [name];
      for (const encoding of ['gzip', 'identity']) {
        await watchRounds(front, site, { encoding, used: true }, 1);
        for (const used of [false, true]) {
          const seen = await watchRounds(front, site, { encoding, used }, used ? ROUNDS.used : ROUNDS.fresh);
          const shares: number[] = [];
          while (seen.length > 0)
            shares.push(bestGuess(seen.splice(0, ROUNDS_EACH), ({ bytes }: { bytes: number }) => bytes));
          row.push(`${((100 * shares.reduce((sum, share) => sum + share)) / shares.length).toFixed(1)}%`);
        }
      }
      rows.push(row);
    }
    const columns = ['Front', 'gzip, new connection', 'gzip, used', 'Identity, new', 'Identity, used'];
    printTable(`The best guess on HTTP/2, with ${kind}`, columns, rows);
  });
}

export async function runFrontBench(): Promise<void> {
  await guessThroughFronts('one content type', ONE_TYPE);
  await guessThroughFronts('four content types', FOUR_TYPES);
  await auditThroughFronts();
}
