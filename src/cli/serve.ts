import { Command, Option } from 'commander';
import type { Logger } from 'pino';
import { encodePath } from '../catalog/key.js';
import { flagName } from '../config/option.js';
import { SERVE_OPTIONS } from '../config/options.js';
import { loadServeConfig } from '../config/sources.js';
import { listObjects } from '../origin/list.js';
import { describeOrigin } from '../origin/spec.js';
import type { Server } from '../proxy/server.js';
import { tuneCollector } from './gc.js';
import { createLogger } from './logger.js';

async function samplePath({ origin }: Server): Promise<string> {
  if (origin.kind === 'folder')
    for await (const { key } of listObjects(origin, { compress: false })) return encodePath(key);
  return '/';
}

async function announce(server: Server, log: Logger): Promise<void> {
  const { url, adminUrl, origin, scheduler } = server;
  log.info({ url, adminUrl }, `Serving ${describeOrigin(origin)} at ${url}, with the admin page at ${adminUrl}`);
  if (!scheduler.ready)
    log.info('Reading sizes. Until the first scheme is solved, responses are padded to a fixed grid.');
  await scheduler.whenReady();
  if (scheduler.status().version === 0) {
    log.info('No sizes are known yet, so responses are padded to a fixed grid, and what they leak is not known.');
  }
  const path = await samplePath(server).catch(() => '/');
  log.info(`Try: curl --compressed -sS -o /dev/null -w '%{size_download} bytes on the wire\\n' ${url}${path}`);
}

async function serve(flags: Record<string, unknown>): Promise<void> {
  const warnings: string[] = [];
  const config = loadServeConfig(flags, process.env, (message) => warnings.push(message));
  const log = createLogger(config);
  for (const message of warnings) log.warn(message);
  // Loaded here, so that the other commands do not wait for Fastify.
  const server = await (await import('../proxy/server.js')).startServer(config, log);
  tuneCollector(() => server.padder.openResponses);

  let stopping = false;
  const stop = (signal: string): void => {
    if (stopping) return;
    stopping = true;
    log.info(`${signal}: finishing open requests.`);
    void server.stop().then(() => process.exit());
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  void announce(server, log);
}

export function serveCommand(): Command {
  const command = new Command('serve')
    .description('pad every response of a folder, an HTTP origin or a bucket')
    .option(
      '--config <file>',
      'a YAML file of these options; SIZEVEIL_* variables override it, and flags override both',
    )
    .showHelpAfterError('Usage: sizeveil serve --origin <folder or URL> [options]. See --help.')
    .action(serve);
  for (const [name, { argument, help, fallback, repeatable }] of Object.entries(SERVE_OPTIONS)) {
    const flag = flagName(name);
    if (repeatable) {
      command.option(`--${flag} <${argument}>`, help, (value, earlier: string[] = []) => [...earlier, value]);
    } else if (argument !== '') {
      command.option(`--${flag} <${argument}>`, fallback ? `${help} (${fallback})` : help);
    } else {
      // With both spellings declared, a switch that is not given stays undefined and leaves the file's value alone.
      command.addOption(new Option(`--${flag}`, help).hideHelp(fallback === 'true'));
      command.addOption(new Option(`--no-${flag}`, `do not ${help}`).hideHelp(fallback !== 'true'));
    }
  }
  return command;
}
