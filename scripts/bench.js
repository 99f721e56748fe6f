import { GIMP_MANUAL, HANDBOOK, installPrograms } from './programs.js';
import { installAndBuild, runTool } from './project.js';

const SERVERS = ['caddy', 'h2o', 'haproxy', 'nghttpx', 'nginx', 'redis-server', 'varnishd'];

installAndBuild();
installPrograms([
  ...(process.argv.includes('visits') ? [HANDBOOK, GIMP_MANUAL] : []),
  ...SERVERS,
  'chromium',
  'git',
  'h2load',
  'openssl',
  'wrk',
]);
runTool('tsx/dist/cli.mjs', ['bench/run.ts', ...process.argv.slice(2)]);
