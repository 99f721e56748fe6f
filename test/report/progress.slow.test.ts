import { execFileSync } from 'node:child_process';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CLI, makeFolder } from '../support/basics.js';
import { logLine } from '../support/logs.js';
import { lacks } from '../support/programs.js';

// The flags of `script`, which supplies the terminal, are those of util-linux.
describe.skipIf(process.platform !== 'linux' || lacks('script'))('on a terminal', () => {
  test('plan shows a bar while it reads logs, and keeps it out of its output', () => {
    const folder = makeFolder({ 'access.log': logLine.combined({ path: '/a' }) });
    onTestFinished(folder.remove);
    const command = '"$NODE" "$CLI" plan --algorithm pop --json --logs access.log > plan.json';
    const env = { ...process.env, NODE: process.execPath, CLI };
    const options = { cwd: folder.path, env, encoding: 'utf8' };
    expect(execFileSync('script', ['-qec', `stty cols 80; ${command}`, '/dev/null'], options)).toMatch(
      /Reading logs \[-+\] 0%/,
    );
    expect(JSON.parse(execFileSync('cat', ['plan.json'], options)).objects).toBe(1);
  });
});
