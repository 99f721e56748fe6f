import { Command, Option } from 'commander';
import { wantsRecordPadding } from '../config/groups/wire.js';
import { flagName, type Option as Setting } from '../config/option.js';
import { OPTION_GROUPS } from '../config/options.js';
import { loadServeConfig } from '../config/sources.js';
import { messageOf } from '../errors.js';
import { measureRecordBlock } from '../wire/record-probe.js';
import { configWithPadding } from './openssl-config.js';
import { relaunch, takeHandover, type Handover } from './relaunch.js';

const EXAMPLES = `
Examples:
  sizeveil serve --origin ./public --budget 5%
  sizeveil serve --origin ./public --crowd 4 --host 0.0.0.0 --port 443 \\
    --tls-cert fullchain.pem --tls-key key.pem --http2 --cover-requests
  sizeveil serve --origin http://127.0.0.1:3000 --preserve-host --crawl --budget 5%
  sizeveil serve --origin s3://bucket/prefix --position cdn --cache 256MiB`;

function readOptions(flags: Record<string, unknown>): Handover {
  const warnings: string[] = [];
  return { config: loadServeConfig(flags, process.env, (message) => warnings.push(message)), warnings };
}

async function serve(flags: Record<string, unknown>): Promise<void> {
  const handover = takeHandover();
  const options = handover ?? readOptions(flags);
  const wanted = options.config.tlsCert !== undefined && wantsRecordPadding(options.config);
  const recordBlock = wanted ? await measureRecordBlock() : undefined;
  let cause: string | undefined;
  if (wanted && !recordBlock) {
    cause = 'a record came out unpadded although OpenSSL was told to pad it';
    try {
      if (!handover) return relaunch(options, configWithPadding());
    } catch (error) {
      cause = messageOf(error);
    }
  }
  const warning =
    cause &&
    `TLS record padding is off, so the carriers in HTTP are used instead: ${cause}. ` +
      'config/tls-padding.cnf shows the lines that turn it on, and --no-tls-padding ends this warning.';
  // Loaded here, so that neither the other commands nor a process that only launches another wait for Fastify.
  await (await import('./run-server.js')).runServer(options, recordBlock, warning);
}

function flagsFor(name: string, { argument, help, fallback, repeatable }: Setting): Option[] {
  const flag = flagName(name);
  if (argument === '') {
    // With both spellings declared, a switch that is not given stays undefined and leaves the file's value alone.
    return [
      new Option(`--${flag}`, help).hideHelp(fallback === 'true'),
      new Option(`--no-${flag}`, `do not ${help}`).hideHelp(fallback !== 'true'),
    ];
  }
  const option = new Option(`--${flag} <${argument}>`, fallback ? `${help} (${fallback})` : help);
  return [repeatable ? option.argParser((value, earlier: string[] = []) => [...earlier, value]) : option];
}

export function serveCommand(): Command {
  const command = new Command('serve')
    .description('pad every response of a folder, an HTTP origin or a bucket')
    .option(
      '--config <file>',
      'a YAML file of these options; SIZEVEIL_* variables override it, and flags override both',
    )
    .showHelpAfterError('Usage: sizeveil serve --origin <folder or URL> [options]. See --help.')
    .addHelpText('after', EXAMPLES)
    .action(serve);
  for (const [title, group] of Object.entries(OPTION_GROUPS)) {
    for (const [name, setting] of Object.entries<Setting>(group)) {
      for (const option of flagsFor(name, setting)) command.addOption(option.helpGroup(`${title}:`));
    }
  }
  return command;
}
