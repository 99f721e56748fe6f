import { pino, type Logger } from 'pino';
import { printable } from '../catalog/bad-input.js';
import type { ServeConfig } from '../config/options.js';

const PREFIXES: Record<string, string> = { warn: 'warning: ', error: 'error: ' };

function writeAsText(line: string): void {
  const { level, time, msg } = JSON.parse(line) as { level: string; time: string; msg?: string };
  process.stdout.write(`${time.slice(0, 19)}Z ${PREFIXES[level] ?? ''}${printable(msg ?? '')}\n`);
}

export function createLogger({ logLevel, logFormat }: ServeConfig): Logger {
  // A log reader that has gone must not take the proxy with it.
  process.stdout.on('error', () => {});
  const formatters = { level: (level: string) => ({ level }) };
  const options = { level: logLevel, base: undefined, timestamp: pino.stdTimeFunctions.isoTime, formatters };
  return pino(options, logFormat === 'json' ? process.stdout : { write: writeAsText });
}
