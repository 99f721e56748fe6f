import { auditJson, makeSite } from '../test/audit/run.js';
import { defaultVarnishBefore, GUNZIP, nginxBefore, NO_CACHE, varnishBefore, NO_HTTP2 } from '../test/deploy/fronts.js';
import { startServe } from '../test/support/serve.js';
import { mixedFiles } from '../test/support/site.js';
import { printTable } from './figures.js';

interface Server {
  readonly url: string;
  stop(): Promise<unknown>;
}

/** Audits one store through each front, once its cache is full. */
export async function runFrontBench(): Promise<void> {
  const site = makeSite(mixedFiles());
  const running: Server[] = [];
  const kept = async (starting: Promise<Server>): Promise<Server> => running[running.push(await starting) - 1];
  const serve = (...flags: string[]): Promise<Server> =>
    kept(startServe(['--origin', site.root, '--no-learn', '--cache-control', 'max-age=3600', ...flags]));
  const nginx = (upstream: Server, ...edits: string[][]): Promise<Server> =>
    kept(nginxBefore(upstream, site.certificate, edits));

  try {
    const cdn = await serve('--position', 'cdn');
    const fronts: Record<string, () => Promise<Server>> = {
      'None, HTTP/1.1': () => serve(...site.tlsFlags),
      'None, HTTP/2': () => serve(...site.tlsFlags, '--http2'),
      'config/nginx.conf': () => nginx(cdn),
      'The same, with no cache': () => nginx(cdn, NO_CACHE),
      'The same, with --in-format': async () => nginx(await serve('--position', 'cdn', '--in-format')),
      'The same, on HTTP/1.1': () => nginx(cdn, NO_HTTP2),
      'The same, with gunzip on': () => nginx(cdn, ...GUNZIP),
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
  } finally {
    await Promise.all(running.map((server) => server.stop()));
    site.remove();
  }
}
