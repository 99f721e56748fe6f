import { installNodes } from './nodes.js';
import { installPrograms } from './programs.js';
import { installAndBuild, runTool } from './project.js';

installAndBuild();
installPrograms();
installNodes();
runTool('vitest/vitest.mjs', ['run', ...process.argv.slice(2)]);
