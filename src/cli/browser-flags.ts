import { Option, type Command } from 'commander';
import { parseDuration } from '../config/values.js';
import { flag } from './flags.js';

export interface BrowserFlags {
  readonly browser?: boolean;
  readonly browserPath?: string;
  /** In milliseconds, as is `browserWait`. */
  readonly browserTime: number;
  readonly browserWait: number;
}

export function durationUpTo(most: string): (text: string) => number {
  return flag((text) => {
    const duration = parseDuration(text);
    if (duration < 1 || duration > parseDuration(most)) throw new RangeError(`expected a duration from 1ms to ${most}`);
    return duration;
  });
}

/** The flags that `plan` and `audit` share, and then `more`. Each implies `--browser`. */
export function withBrowserFlags(command: Command, help: string, ...more: Option[]): Command {
  const options = [
    new Option('--browser-path <file>', 'the browser to run (default: Chrome or Chromium on PATH)'),
    new Option('--browser-time <duration>', 'the browser stops after this long')
      .argParser(durationUpTo('24h'))
      .default(600_000, '10m'),
    new Option(
      '--browser-wait <duration>',
      'a page counts as loaded after this long with no traffic; four times that if it has scripts',
    )
      .argParser(durationUpTo('10s'))
      .default(50, '50ms'),
  ];
  command.option('--browser', help);
  for (const option of [...options, ...more]) command.addOption(option.implies({ browser: true }));
  return command;
}
