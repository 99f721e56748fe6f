import type { Log } from '../padder/tally.js';

/** The padder logs as to pino: fields, if any, and then the message. */
const print = (...args: unknown[]): void => console.error(`sizeveil: ${String(args.at(-1))}`);

/** For an app that gives no logger. It is told of what goes wrong, and of nothing else. */
export const WARNINGS_TO_STDERR: Log = { debug() {}, info() {}, warn: print, error: print };

export const isLog = (log: unknown): log is Log =>
  Object.keys(WARNINGS_TO_STDERR).every((level) => typeof (log as Record<string, unknown>)?.[level] === 'function');
