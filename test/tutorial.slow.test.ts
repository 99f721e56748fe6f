import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { HANDBOOK } from '../scripts/programs.js';
import { CLI, eventually, freePort, makeFolder, PROJECT_ROOT } from './support/basics.js';
import { lacks } from './support/programs.js';

const TUTORIAL = readFileSync(join(PROJECT_ROOT, 'docs/tutorial.md'), 'utf8');
/** What shows that a command which stays running is ready for the next. */
const READY_AT = { 'python3 ': 'http://127.0.0.1:8000/', 'sizeveil serve ': 'http://127.0.0.1:9090/readyz' };

/** Figures follow the site's release and Node's zlib. */
const wordsOf = (text) =>
  text
    .replace(/\d[\d.,]*/g, 'N')
    .replace(/\s+/g, ' ')
    .trim();

it.skipIf(lacks('python3', 'openssl', 'curl', HANDBOOK))(
  "runs the tutorial's commands, which print what it shows",
  { timeout: 300_000 },
  async () => {
    const folder = makeFolder();
    onTestFinished(folder.remove);
    chmodSync(folder.write('bin/sizeveil', `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`), 0o755);
    const env = { PATH: `${join(folder.path, 'bin')}:${process.env.PATH}`, HOME: folder.path };
    const ports = { 8000: await freePort(), 8443: await freePort(), 9090: await freePort() };
    const onOurPorts = (text) => text.replace(/\b(?:8000|8443|9090)\b/g, (port) => ports[port]);

    let printed = '';
    let compared = 0;
    for (const [, language, text] of TUTORIAL.matchAll(/^```(\w*)\n(.*?)^```/gms)) {
      const readyAt = Object.entries(READY_AT).find(([start]) => text.startsWith(start))?.[1];
      if (language === '') {
        expect(wordsOf(printed)).toContain(wordsOf(text));
        compared++;
      } else if (readyAt) {
        const child = spawn('bash', ['-c', `exec ${onOurPorts(text)}`], { cwd: folder.path, env, stdio: 'ignore' });
        const closed = once(child, 'close');
        onTestFinished(() => (child.kill(), closed));
        await eventually(async () => (await fetch(onOurPorts(readyAt))).ok, text, 120_000);
      } else {
        const args = ['-e', '-o', 'pipefail', '-c', onOurPorts(text)];
        printed = (await promisify(execFile)('bash', args, { cwd: folder.path, env })).stdout;
      }
    }
    expect(compared).toBe(3);
  },
);
