import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** Runs a command in the project's root, and exits with it if it fails. */
export function run(command, args, env = {}) {
  const options = { cwd: ROOT, stdio: 'inherit', env: { ...process.env, ...env } };
  const { status, error } = spawnSync(command, args, options);
  if (error) console.error(`${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

export function runTool(script, args = []) {
  run(process.execPath, [join(ROOT, 'node_modules', script), ...args]);
}

const changedAt = (file) => statSync(join(ROOT, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

export const hasTools = () => changedAt('node_modules/typescript') > 0;

export function runNpm(args) {
  const npm = process.env.npm_execpath ? [process.execPath, process.env.npm_execpath] : ['npm'];
  const here = ['--global=false', '--location=project'];
  run(npm[0], [...npm.slice(1), ...args, ...here, '--ignore-scripts', '--no-audit', '--no-fund']);
}

export const install = () => runNpm(['ci', '--include=dev']);

/** Checking the types takes most of the time, and is left to `npm run build`. */
export const compile = () => runTool('typescript/bin/tsc', ['--noCheck']);

/** Brings node_modules and dist up to date. */
export function installAndBuild() {
  const stale = changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json');
  if (stale || !hasTools()) install();
  compile();
}
