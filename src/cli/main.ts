#!/usr/bin/env node
import { Command } from 'commander';
import { createRequire } from 'node:module';
import { SizeveilError } from '../errors.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const COMMANDS: Record<string, () => Promise<Command>> = {
  plan: async () => (await import('./plan.js')).planCommand(),
  serve: async () => (await import('./serve.js')).serveCommand(),
  audit: async () => (await import('./audit.js')).auditCommand(),
};

const EXAMPLES = `
Examples:
  sizeveil plan https://example.org
  sizeveil serve --origin ./public --max-guess 30% --cover-requests
  sizeveil audit https://example.org

Start with plan. Each command has its own --help.`;

const program = new Command('sizeveil')
  .description(
    'HTTPS hides what a page says but not its size, and the size often gives the page away. sizeveil pads responses so that many look alike.',
  )
  .version(version)
  .addHelpText('after', EXAMPLES);
// Only the command that was named is loaded: a server should not hold the others in memory.
const named = process.argv[2];
for (const name of Object.hasOwn(COMMANDS, named) ? [named] : Object.keys(COMMANDS))
  program.addCommand(await COMMANDS[name]());

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof SizeveilError || error instanceof RangeError)) throw error;
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
