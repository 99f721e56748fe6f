import { installAndBuild } from './project.js';
import { runQuick } from './suites.js';

installAndBuild();
runQuick(process.argv.slice(2));
