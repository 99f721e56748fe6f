import { existsSync, mkdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { findProgram } from './programs.js';
import { ROOT, run, runNpm } from './project.js';

/** Each has its own HTTP and TLS internals, and the tls carrier rests on both. */
const NODE_RELEASES = ['20', '22', '24'];

export const otherReleases = () => NODE_RELEASES.filter((release) => !process.versions.node.startsWith(`${release}.`));

const NPM_PACKAGE = `node-${process.platform}-${process.arch}`;
const folderOf = (release) => join(ROOT, 'node_modules/.cache', `node-${release}`);

/** The path of that release's binary, whether or not it is installed. */
export function nodeBinary(release) {
  const fromNpm = join(folderOf(release), 'node_modules', NPM_PACKAGE, 'bin/node');
  return existsSync(fromNpm) ? fromNpm : join(folderOf(release), 'bin/node');
}

/** conda-forge's builds, or npm's copies on a machine with no micromamba. Being large, they stay out of package.json. */
export function installNodes() {
  if (process.platform !== 'linux') return;
  for (const release of otherReleases().filter((release) => !existsSync(nodeBinary(release)))) {
    const folder = folderOf(release);
    console.log(`Installing Node ${release} into ${relative(ROOT, folder)}.`);
    if (findProgram('micromamba')) {
      run('micromamba', [
        'create',
        '-qy',
        '-p',
        folder,
        '--override-channels',
        '-c',
        'conda-forge',
        `nodejs=${release}`,
      ]);
    } else {
      mkdirSync(folder, { recursive: true });
      runNpm(['install', '--prefix', folder, '--no-save', `${NPM_PACKAGE}@${release}`]);
    }
  }
}
