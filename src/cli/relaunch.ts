import { spawn, type StdioOptions } from 'node:child_process';
import { rmSync } from 'node:fs';
import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import type { ServeConfig } from '../config/options.js';
import type { PaddingConfig } from './openssl-config.js';

const MAIN_FILE = fileURLToPath(new URL('main.js', import.meta.url));
/** The options go along as they were read, since a file of them may have been a pipe. */
const HANDOVER_VARIABLE = '_SIZEVEIL_HANDOVER';
const PASSED_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'] as const;

export interface Handover {
  readonly config: ServeConfig;
  readonly warnings: string[];
  /** Warnings that `--check` fails on. */
  readonly mistakes: string[];
}

type Sent = Handover & Pick<PaddingConfig, 'temporary'>;

/** What the first process read, if this one was launched by it. This one then ends when that one does. */
export function takeHandover(): Handover | undefined {
  const text = process.env[HANDOVER_VARIABLE];
  if (!text) return undefined;
  delete process.env[HANDOVER_VARIABLE];
  const { temporary, ...handover } = deserialize(Buffer.from(text, 'base64')) as Sent;
  if (temporary) process.on('exit', () => rmSync(temporary, { recursive: true, force: true }));
  if (process.send) {
    if (!process.connected) process.exit(1);
    process.on('disconnect', () => process.exit(1));
    process.channel?.unref();
  }
  return handover;
}

/** Such as a shell's `<(command)` makes. Node would close them on the way. */
function descriptorsIn(config: ServeConfig): number[] {
  const matches = [config, ...(config.sites ?? [])]
    .flatMap((values) => Object.values(values) as unknown[])
    .map((value) => typeof value === 'string' && /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(value));
  return matches.flatMap((match) => (match ? Number(match[1]) : []));
}

/**
 * Runs `serve` again under an OpenSSL config, which Node reads only as it starts. Where Node can, the new program
 * replaces this one. Elsewhere this process stays to pass on signals and the exit code.
 */
export function relaunch(handover: Handover, { file, temporary }: PaddingConfig): void {
  const args = [...process.execArgv, `--openssl-config=${file}`, MAIN_FILE, ...process.argv.slice(2)];
  const env = {
    ...process.env,
    [HANDOVER_VARIABLE]: serialize({ ...handover, temporary } satisfies Sent).toString('base64'),
  };
  const descriptors = descriptorsIn(handover.config);
  const { execve } = process as { execve?: (file: string, args: string[], env: NodeJS.ProcessEnv) => never };
  if (execve && process.platform !== 'win32' && !process.send && descriptors.length === 0) {
    execve(process.execPath, [process.execPath, ...args], env);
  }

  const kept = Array.from({ length: Math.max(2, ...descriptors) + 1 }, (_, fd) =>
    fd <= 2 || descriptors.includes(fd) ? fd : 'ignore',
  );
  const child = spawn(process.execPath, args, { env, stdio: [...kept, 'ipc'] satisfies StdioOptions });
  for (const signal of PASSED_SIGNALS) process.on(signal, () => child.kill(signal));
  child.on('exit', (code, signal) => {
    if (temporary) rmSync(temporary, { recursive: true, force: true });
    if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
    // The first process of a container does not die of its own signals.
    process.exit(code ?? 128 + constants.signals[signal!]);
  });
}
