import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { makeFolder, PROJECT_ROOT } from '../test/support/basics.js';
import { startNginx } from '../test/support/programs/nginx.js';
import type { Subject } from './drive.js';

export type Running = Subject & { stop(): Promise<unknown> };
export type TlsFiles = { certFile: string; keyFile: string } | undefined;

/** nginx would otherwise close a connection after 1,000 requests, which a driver counts as an error. */
const KEEP_ALIVE = 'keepalive_requests 1000000000;';
/** Release 1.1. */
const LAST_RELEASE = '794cb43';

async function startNginxWith(
  tls: TlsFiles,
  before: (scratch: string) => string,
  server: string,
  http2 = false,
): Promise<Running> {
  const secure = tls
    ? `ssl${http2 ? ' http2' : ''}; ssl_protocols TLSv1.3; ssl_certificate ${tls.certFile}; ssl_certificate_key ${tls.keyFile}`
    : '';
  const nginx = await startNginx(
    (port: number, scratch: string) => `${KEEP_ALIVE} sendfile on; open_file_cache max=1000; ${before(scratch)}
      server { listen 127.0.0.1:${port} ${secure}; ${server} }`,
  );
  return { ...nginx, url: `${tls ? 'https' : 'http'}://127.0.0.1:${nginx.port}` };
}

export function startStaticOrigin(root: string, tls?: TlsFiles): Promise<Running> {
  return startNginxWith(
    tls,
    () => 'types { image/jpeg jpg; text/javascript js; text/html html; }',
    `root ${root}; expires 1d;`,
  );
}

/** `root` holds each page as NAME.gz. */
export function startGzipStatic(root: string, tls: TlsFiles): Promise<Running> {
  return startNginxWith(tls, () => 'types { text/html html; }', `root ${root}; gzip_static always;`, true);
}

export function startBareHttp2(root: string, tls: NonNullable<TlsFiles>, ...flags: string[]): Promise<Running> {
  return startNode([join(import.meta.dirname, 'node-http2.js'), root, tls.certFile, tls.keyFile, ...flags]);
}

export function startNginxProxy(origin: string, tls: TlsFiles, caches: boolean): Promise<Running> {
  return startNginxWith(
    tls,
    (scratch) => `proxy_cache_path ${scratch}/cache keys_zone=kept:8m;
      upstream origin { server ${new URL(origin).host}; keepalive 64; ${KEEP_ALIVE} }`,
    `location / { proxy_pass http://origin; proxy_http_version 1.1; proxy_set_header Connection "";
      ${caches ? 'proxy_cache kept;' : 'proxy_max_temp_file_size 0;'} proxy_buffers 8 64k; }`,
  );
}

export function startFastify(
  kind: 'bare' | 'plugin' | 'buffer',
  settings: object,
  tls: TlsFiles,
  project = PROJECT_ROOT,
): Promise<Running> {
  const args = [join(project, 'bench/fastify-app.js'), kind, JSON.stringify(settings)];
  // The plugin is started as docs/library.md says.
  const flags = [
    '--no-allocation-site-pretenuring',
    `--openssl-config=${join(PROJECT_ROOT, 'config/tls-padding.cnf')}`,
  ];
  return startNode([...(kind === 'plugin' ? flags : []), ...args, ...(tls ? [tls.certFile, tls.keyFile] : [])]);
}

/** Runs a program that prints its URL. */
async function startNode(args: string[]): Promise<Running> {
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const url = String(await once(child.stdout, 'data')).trim();
  return { url, pid: child.pid!, stop: () => (child.kill(), once(child, 'exit')) };
}

let lastRelease: string | undefined;

/** The folder of the last release, which is built from the repository's history when it is first needed. */
export function builtLastRelease(): string {
  if (lastRelease) return lastRelease;
  const folder = makeFolder();
  process.once('exit', folder.remove);
  const input = execFileSync('git', ['archive', LAST_RELEASE], { cwd: PROJECT_ROOT, maxBuffer: 2 ** 28 });
  execFileSync('tar', ['x'], { cwd: folder.path, input });
  execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: folder.path });
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck'], { cwd: folder.path });
  return (lastRelease = folder.path);
}
