import { delimiter, dirname, join } from 'node:path';
import { nodeBinary, otherReleases } from './nodes.js';
import { findProgram } from './programs.js';
import { ROOT, run } from './project.js';

/** The tests that rest on Node's own HTTP and TLS, which change from release to release. */
const ON_EVERY_NODE = {
  quick: ['wire/', 'internals/', 'padder/', 'proxy/', 'plugin/', 'node/'],
  slow: ['cli/relaunch'],
};

function vitest(suite, args, node = process.execPath) {
  const PATH = `${dirname(node)}${delimiter}${process.env.PATH}`;
  run(node, [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--project', suite, ...args], { PATH });
}

export function runQuick(args) {
  if (!findProgram('openssl')) {
    console.error('The tests make their certificates with openssl. Install it, and run them again.');
    process.exit(1);
  }
  vitest('quick', args);
}

export const runSlow = (args) => vitest('slow', args);

export function runOnOtherNodes() {
  for (const release of otherReleases()) {
    if (findProgram(nodeBinary(release))) {
      console.log(`\nOn Node ${release}:`);
      for (const [suite, paths] of Object.entries(ON_EVERY_NODE))
        vitest(
          suite,
          paths.map((path) => `test/${path}`),
          nodeBinary(release),
        );
    } else {
      console.error(`Node ${release} is not installed, so nothing was tested on it.`);
      if (process.env.CI === 'true') process.exit(1);
    }
  }
}
