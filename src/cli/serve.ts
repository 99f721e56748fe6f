import { Command, Option } from 'commander';
import { wantsRecordPadding } from '../config/groups/wire.js';
import { flagName, type Option as Setting } from '../config/option.js';
import { OPTION_GROUPS } from '../config/options.js';
import { endsTls, sitesOf } from '../config/sites.js';
import { loadServeConfig } from '../config/sources.js';
import { messageOf } from '../errors.js';
import { measureRecordBlock } from '../wire/record-probe.js';
import { helpOpening } from './flags.js';
import { configWithPadding } from './openssl-config.js';
import { relaunch, takeHandover, type Handover } from './relaunch.js';

const OPENING = helpOpening(
  `Serves a folder, an app or a bucket, and pads every response, so that someone
who watches the encrypted traffic cannot tell the pages apart by their size.
Run sizeveil plan first: it prints the command that suits your site.`,
  [
    ['--origin <origin>', 'a folder, http://host:port or s3://bucket/prefix'],
    ['--max-guess <share>', 'how often an observer may guess right, such as 30%'],
    ['--cover-requests', 'also hide the length of each URL, with a cookie'],
    ['--host <address>', '0.0.0.0 lets other machines connect (127.0.0.1)'],
    ['--port <port>', 'the port that clients use (8080)'],
  ],
  'sizeveil serve --origin ./public --max-guess 30% --cover-requests',
);

const EXAMPLES = `
More examples:
  sizeveil serve --origin ./public --max-guess 30% --host 0.0.0.0 --port 443 \\
    --http2 --domain example.org --acme-email you@example.org
  sizeveil serve --origin http://127.0.0.1:3000 --crawl --max-guess 30%
  sizeveil serve --origin s3://bucket/prefix --position cdn --budget 5%
  sizeveil serve --config sizeveil.yaml --check`;

/** Someone who repeats one of these wants several sites. */
const SITE_FLAGS = ['origin', 'tls-cert', 'tls-key'];

function readOptions(flags: Record<string, unknown>, given: readonly string[]): Handover {
  const warnings: string[] = [];
  const mistakes = SITE_FLAGS.filter((flag) => given.indexOf(flag) !== given.lastIndexOf(flag)).map(
    (flag) =>
      `--${flag} is given more than once, and only the last one is used. To serve several sites, list them under ` +
      '"sites" in a --config file: see docs/deployment.md.',
  );
  return { config: loadServeConfig(flags, process.env, (message) => warnings.push(message)), warnings, mistakes };
}

async function serve({ check, ...flags }: Record<string, unknown>, given: readonly string[]): Promise<void> {
  const handover = takeHandover();
  const options = handover ?? readOptions(flags, given);
  const wanted = sitesOf(options.config).some(({ config }) => endsTls(config) && wantsRecordPadding(config));
  const recordBlock = wanted ? await measureRecordBlock() : undefined;
  let cause: string | undefined;
  if (wanted && !recordBlock) {
    cause = 'OpenSSL was told to pad, but a test connection showed that it does not';
    try {
      if (!handover) return relaunch(options, configWithPadding());
    } catch (error) {
      cause = messageOf(error);
    }
  }
  const warning =
    cause &&
    `TLS record padding is off: ${cause}. Responses are padded inside HTTP instead, which works for browsers but not for every other client. ` +
      'config/tls-padding.cnf shows the lines that turn it on, and --no-tls-padding ends this warning.';
  // Loaded here, so that neither the other commands nor a process that only launches another wait for Fastify.
  const run = check ? (await import('./check-server.js')).runCheck : (await import('./run-server.js')).runServer;
  await run(options, recordBlock, warning);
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
  const given: string[] = [];
  const command = new Command('serve')
    .summary('serve a folder, an app or a bucket, with padding')
    .option(
      '--config <file>',
      'a YAML file of these options; SIZEVEIL_* variables override it, and flags override both',
    )
    .option('--check', 'test the options, the certificates and the origin, and exit')
    .showHelpAfterError('Usage: sizeveil serve --origin <folder or URL> [options]. See --help.')
    .addHelpText('before', OPENING)
    .addHelpText('after', EXAMPLES)
    .action((flags: Record<string, unknown>) => serve(flags, given));
  for (const [title, group] of Object.entries(OPTION_GROUPS)) {
    for (const [name, setting] of Object.entries<Setting>(group)) {
      for (const option of flagsFor(name, setting)) command.addOption(option.helpGroup(`${title}:`));
    }
  }
  for (const flag of SITE_FLAGS) command.on(`option:${flag}`, () => given.push(flag));
  return command;
}
