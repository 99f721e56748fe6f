import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { wireLength } from '../src/wire/length.js';
import { makeFolder, noise, PROJECT_ROOT } from './support/basics.js';
import { makeCertificate } from './support/certificate.js';
import { GZIP } from './support/client.js';
import { lacks } from './support/programs.js';
import { tappedClient } from './support/observing/secure.js';
import { untilTestEnds } from './support/until.js';

const { devDependencies } = JSON.parse(readFileSync(join(PROJECT_ROOT, 'package.json')));
/** `npm test` exports its own project's paths, which would send a nested npm back there. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(?:registry|cache|cafile))|^INIT_CWD/.test(name)),
);
const run = async (cwd, program, ...args) => (await promisify(execFile)(program, args, { cwd, env })).stdout;

const APP = `
import Fastify from 'fastify';
import sizeveil, { measure, pop, solve, type Ladder, type SizeveilOptions } from 'sizeveil';

const objects = { sizes: [1000, 1100] };
const ladder: Ladder = pop(objects, { maxFactor: 1.1 });
const bits: number = measure(objects, solve(objects, { algorithm: 'prp' })).mutualInformation;
const options: SizeveilOptions = { catalog: [{ key: '/a', size: 1000 }, { key: '/b', size: 1100 }] };
// @ts-expect-error The types must be real ones, not any.
export const wrong: SizeveilOptions = { mode: 'sometimes' };

const app = Fastify();
await app.register(sizeveil, options);
app.get('/a', () => Buffer.alloc(1000));
const { rawPayload } = await app.inject({ url: '/a', headers: { 'accept-encoding': 'gzip' } });
console.log(JSON.stringify([ladder.rungs[0], bits, rawPayload.length, app.sizeveil.status().version]));
await app.close();
`;

const SOURCES = {
  "npm pack's tarball": async (folder) => {
    const packed = await run(PROJECT_ROOT, 'npm', 'pack', '--silent', '--pack-destination', folder);
    return join(folder, packed.trim().split('\n').at(-1));
  },
  'a git URL': () => `git+${pathToFileURL(PROJECT_ROOT).href}`,
};

describe.each(Object.keys(SOURCES))('installed from %s', (source) => {
  const unavailable =
    lacks('openssl') || (source.includes('git') && (lacks('git') || !existsSync(join(PROJECT_ROOT, '.git'))));

  describe.skipIf(unavailable)('in an empty folder', () => {
    let project, tls;
    const inProject = (...command) => run(project.path, ...command);

    beforeAll(async () => {
      project = makeFolder({
        'package.json': '{"type":"module"}',
        'site/a': noise(10_000),
        'site/b': noise(11_000),
        'app.ts': APP,
      });
      tls = makeCertificate(project.path);
      const install = ['npm', 'install', '--engine-strict', '--prefer-offline', '--no-audit', '--no-fund'];
      install.push(await SOURCES[source](project.path));
      await inProject(...install);
      await inProject(...install, '--global', '--prefix', join(project.path, 'global'));
    }, 300_000);
    afterAll(() => project.remove());

    it('brings no development tool', () => {
      // ioredis and the S3 client bring type packages of their own, and @fastify/http-proxy brings ws.
      const tools = Object.keys(devDependencies).filter((name) => !/^@types\/|^ws$/.test(name));
      expect(tools.filter((name) => existsSync(join(project.path, 'node_modules', name)))).toEqual([]);
    });

    it.each([
      ['through npx', ['npx', '--no-install', 'sizeveil']],
      ['globally', ['global/bin/sizeveil']],
    ])('serves %s by a scheme that its worker solved, padded in TLS and in HTTP', async (_, [program, ...start]) => {
      const ports = ['--port', '0', '--admin-port', '0'];
      const secure = ['--tls-cert', tls.certFile, '--tls-key', tls.keyFile];
      const args = [...start, 'serve', '--origin', 'site', '--state-dir', 'state', ...ports, ...secure];
      const child = spawn(program, args, { cwd: project.path, env, detached: true });
      const closed = once(child, 'close');
      // npx runs a shell, which runs the proxy: the group that we started holds them all.
      onTestFinished(() => (process.kill(-child.pid), closed));
      let output = '';
      child.stdout.on('data', (text) => (output += text));
      const [, url] = await vi.waitUntil(() => /Try: .* (https:\S+)\/[ab]\b/.exec(output), { timeout: 50_000 });
      const client = await untilTestEnds(tappedClient(url, tls.cert));
      const [a, b] = [await client.get('/a', { headers: GZIP }), await client.get('/b', { headers: GZIP })];
      expect([a.wire, a.records]).toEqual([noise(10_000), b.records]);
      const { wire, body } = await client.get('/a', { headers: { ...GZIP, via: 'front' } });
      expect([wire.length, body]).toEqual([wireLength(11_000), noise(10_000)]);
    });

    it('writes the report, with its plotting library inside', async () => {
      await inProject('npx', '--no-install', 'sizeveil', 'plan', 'site', '--html', 'report.html');
      expect(readFileSync(join(project.path, 'report.html'), 'utf8')).toMatch(/var uPlot\s*=/);
    });

    it('gives a strict TypeScript app the plugin and the solvers, with their types', async () => {
      const tools = join(PROJECT_ROOT, 'node_modules');
      const options = [
        '--strict',
        '--module',
        'nodenext',
        '--target',
        'es2023',
        '--typeRoots',
        join(tools, '@types'),
        '--types',
        'node',
      ];
      await inProject(process.execPath, join(tools, 'typescript/bin/tsc'), ...options, 'app.ts');
      expect(JSON.parse(await inProject(process.execPath, 'app.js'))).toEqual([1_100, 0, wireLength(1_100), 1]);
    });
  });
});
