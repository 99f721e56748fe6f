import type { Log } from '../padder/tally.js';
import { checkServer } from '../proxy/check.js';
import { printable } from '../catalog/bad-input.js';
import type { Handover } from './relaunch.js';

/** `serve --check`: prints what it finds, and sets the exit code. `unpadded` says why TLS records would not be padded. */
export async function runCheck(
  { config, warnings, mistakes }: Handover,
  recordBlock: number | undefined,
  unpadded?: string,
): Promise<void> {
  let errors = 0;
  const textOf = (args: unknown[]): string => printable(String(args.at(-1)));
  const log: Log = {
    debug() {},
    info: (...args: unknown[]) => console.log(textOf(args)),
    warn: (...args: unknown[]) => console.error(`warning: ${textOf(args)}`),
    error: (...args: unknown[]) => (errors++, console.error(`error: ${textOf(args)}`)),
  };
  for (const message of [...warnings, ...(unpadded ? [unpadded] : [])]) log.warn(message);
  for (const message of mistakes) log.error(message);
  await checkServer(config, recordBlock, log);
  console.log(errors === 0 ? 'The check passed.' : 'The check failed.');
  if (errors > 0) process.exitCode = 1;
}
