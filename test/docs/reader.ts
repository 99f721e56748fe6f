import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { CLI, eventually, freePort, makeFolder, PROJECT_ROOT } from '../support/basics.js';
import { certificateFor } from '../support/named-certificate.js';
import { blocksOf, commandsIn } from './markdown.js';

/** They change the machine. test/package installs the tarball, and test/deploy/service-files checks the unit. */
const NOT_RUN = /^(?:npm pack|sudo install|sudo systemctl) /;
const FILE_NAME = /`(\w+\.(?:txt|csv|yaml))`/;

/** Figures follow the site's release and Node's zlib. */
const wordsOf = (text) =>
  text
    .replace(/\d[\d.,]*/g, 'N')
    .replace(/\s+/g, ' ')
    .trim();

/**
 * Someone who follows the docs in a folder that holds `files` and a test certificate. They save the files that a page
 * shows, and type its commands into a shell. Servers are moved to free ports on loopback, and `edits` replace more text.
 */
export async function startReader({ files = {}, edits = {}, env: moreEnv = {} } = {}) {
  const folder = makeFolder(files);
  const running = new Map();
  const stop = async (name) => (await running.get(name)?.(), running.delete(name));
  onTestFinished(async () => (await Promise.all([...running.keys()].map(stop)), folder.remove()));

  const { certFile, keyFile } = certificateFor(folder, ['localhost']);
  copyFileSync(certFile, join(folder.path, 'cert.pem'));
  copyFileSync(keyFile, join(folder.path, 'key.pem'));
  chmodSync(folder.write('bin/sizeveil', `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`), 0o755);
  const [port, adminPort] = [await freePort(), await freePort()];
  const env = {
    PATH: [join(folder.path, 'bin'), join(PROJECT_ROOT, 'node_modules/.bin'), process.env.PATH].join(':'),
    HOME: folder.path,
    NODE_EXTRA_CA_CERTS: certFile,
    AWS_EC2_METADATA_DISABLED: 'true',
    // Variables override a config file.
    SIZEVEIL_HOST: '127.0.0.1',
    SIZEVEIL_PORT: String(port),
    SIZEVEIL_ADMIN_PORT: String(adminPort),
    ...moreEnv,
  };

  function localised(text, pageEdits) {
    const local = Object.entries({ ...edits, ...pageEdits })
      .reduce((edited, [from, to]) => edited.replaceAll(from, to), text)
      .replace(/^(?:sudo|npx) /, '')
      .replace('https://example.org', 'https://localhost:8443')
      .replace(/\b(?:8443|8080|9090)\b/g, (written) => (written === '9090' ? adminPort : port));
    // No test may reach a real site, store or authority, whatever a page comes to say.
    expect(local).not.toMatch(/https?:\/\/(?!(?:127\.0\.0\.1|localhost):)/);
    if (local.includes('s3://')) expect(local).toContain('--s3-endpoint');
    if (local.includes('acme-email')) expect(env).toHaveProperty('SIZEVEIL_ACME_DIRECTORY');
    return local;
  }

  async function leaveRunning(name, command, readyAt) {
    await stop(name);
    const child = spawn('bash', ['-c', `exec ${command}`], { cwd: folder.path, env });
    const closed = once(child, 'close');
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
    running.set(name, () => (child.kill(), closed));
    await eventually(async () => child.exitCode !== null || (await fetch(readyAt)).ok, command, 120_000);
    expect(child.exitCode, `${command}\n${output}`).toBe(null);
  }

  async function type(command) {
    if (/^sizeveil serve (?!.*--check)/.test(command))
      return leaveRunning('serve', command, `http://127.0.0.1:${adminPort}/readyz`);
    const [, originPort] = /^python3 -m http.server (\d+)/.exec(command) ?? [];
    if (originPort) return leaveRunning('origin', command, `http://127.0.0.1:${originPort}/`);
    if (command.startsWith('export '))
      return void Object.assign(env, Object.fromEntries(command.match(/\w+=\S+/g).map((pair) => pair.split('='))));
    const run = promisify(execFile)('bash', ['-e', '-o', 'pipefail', '-c', command], { cwd: folder.path, env });
    const { stdout } = await run.catch(({ message, stdout }) => Promise.reject(new Error(`${message}${stdout}`)));
    return stdout;
  }

  return {
    /** Every command must succeed, and a block with no language must be in what the last one printed. */
    async follow(page, { edits: pageEdits, except } = {}) {
      let [printed, typed] = ['', 0];
      for (const block of blocksOf(page)) {
        const [, file] = FILE_NAME.exec(block.lead) ?? [];
        if (block.language === '') expect(wordsOf(printed)).toContain(wordsOf(block.code));
        else if (block.language !== 'sh' && file) folder.write(file, localised(block.code, pageEdits));
        for (const command of commandsIn(block)) {
          if (NOT_RUN.test(command) || except?.test(command)) continue;
          printed = await type(localised(command, pageEdits));
          typed++;
        }
      }
      expect(typed).toBeGreaterThan(0);
    },
  };
}
