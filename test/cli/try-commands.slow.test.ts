import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { CLI, makeFolder, noise } from '../support/basics.js';
import { makeCertificate } from '../support/certificate.js';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { websiteFiles } from '../support/website.js';

const shell = async (command) =>
  (await promisify(execFile)('bash', ['-c', `sizeveil() { node '${CLI}' "$@"; }; ${command}`])).stdout;

describe.skipIf(lacks('bash', 'curl'))('the commands that serve suggests', () => {
  it.each([
    ['a website', websiteFiles(12), 'readers'],
    ['files without links', { "it's (a).bin": noise(3000), "it's (b).bin": noise(3100) }, 'object'],
  ])('run as printed with a self-signed certificate, for %s', async (_, files, subject) => {
    const [site, secrets] = [makeFolder(files), makeFolder()];
    onTestFinished(() => [site, secrets].forEach((folder) => folder.remove()));
    const { certFile, keyFile } = makeCertificate(secrets.path);
    const proxy = await untilTestEnds(
      startServe(['--origin', site.path, '--tls-cert', certFile, '--tls-key', keyFile]),
    );
    const lines = /Try: (.*)\n.* observer sees: (.*)\n/;
    const [, fetch, measure] = await vi.waitUntil(() => lines.exec(proxy.output()), { timeout: 20_000 });
    expect(await shell(fetch)).toMatch(/^HTTP\S+ 200/);
    expect((await shell(measure)).replace(/\s+/g, ' ')).toMatch(new RegExp(`An observer [^(]*${subject}`));
  });
});
