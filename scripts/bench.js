import { GIMP_MANUAL, HANDBOOK, installPrograms, MEDIAWIKI, PHP_SQLITE, POSTGRESQL_MANUAL } from './programs.js';
import { installAndBuild, runTool } from './project.js';

const SERVERS = ['caddy', 'h2o', 'haproxy', 'nghttpx', 'nginx', 'redis-server', 'varnishd'];
const NEEDS = new Map([
  ['visits', [HANDBOOK, GIMP_MANUAL, 'chromium-headless-shell']],
  ['goals', [HANDBOOK]],
  ['programs', ['apt-get', 'ffmpeg']],
  ['recipes', [HANDBOOK, MEDIAWIKI, PHP_SQLITE]],
]);

installAndBuild();
installPrograms([
  ...process.argv.flatMap((part) => NEEDS.get(part) ?? []),
  POSTGRESQL_MANUAL,
  ...SERVERS,
  'chromium',
  'git',
  'h2load',
  'openssl',
  'wrk',
]);
runTool('tsx/dist/cli.mjs', ['bench/run.ts', ...process.argv.slice(2)]);
