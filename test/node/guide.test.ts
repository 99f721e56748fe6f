import { execFile, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { eventually, freePort, PROJECT_ROOT } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { serve } from './support.js';

const GUIDE = readFileSync(join(PROJECT_ROOT, 'docs/library.md'), 'utf8');
const PROGRAMS = Array.from(GUIDE.matchAll(/^```js\n(.*?)^```/gms), ([, code]) => code);
const argsFor = (code) => ['--input-type=module', '--eval', code];

it.each(PROGRAMS.filter((code) => code.includes('.listen(')))("the guide's server %# pads", async (code) => {
  const [port, upstream] = [await freePort(), await serve((_, response) => response.end('Hello'))];
  const edited = code
    .replace('http://127.0.0.1:8000', upstream)
    .replace('listen(3000)', "listen(3000, '127.0.0.1')")
    .replace('3000', port);
  const child = spawn(process.execPath, argsFor(edited), { cwd: PROJECT_ROOT, stdio: 'ignore' });
  onTestFinished(() => child.kill());
  const response = await eventually(() => rawGet(`http://127.0.0.1:${port}/`, { headers: GZIP }), 'the server');
  expect([String(response.body), response.headLength]).toEqual(['Hello', 1_024]);
});

it("the guide's solvers print what its comments say", async () => {
  const code = PROGRAMS.find((code) => code.includes('console.log'));
  const { stdout } = await promisify(execFile)(process.execPath, argsFor(code), { cwd: PROJECT_ROOT, env: {} });
  expect(stdout.trim().split('\n')).toEqual(code.match(/(?<=; \/\/ ).*/g));
});
