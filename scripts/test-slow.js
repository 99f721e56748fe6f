import { installNodes } from './nodes.js';
import { installPrograms } from './programs.js';
import { installAndBuild } from './project.js';
import { runOnOtherNodes, runQuick, runSlow } from './suites.js';

const withQuick = process.argv[2] === '--with-quick';
const args = process.argv.slice(withQuick ? 3 : 2);
const isWhole = args.length === 0;
// A folder may have tests in only one of the two suites.
const chosen = withQuick && !isWhole ? ['--passWithNoTests', ...args] : args;

installAndBuild();
installPrograms();
if (isWhole) installNodes();
if (withQuick) runQuick(chosen);
runSlow(chosen);
if (isWhole) runOnOtherNodes();
