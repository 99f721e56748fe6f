import { lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { compile, hasTools, install, ROOT } from './project.js';

/**
 * To build a git dependency, npm runs `npm install` in a temporary clone, and lets that inherit `--global`. It then
 * installs no tools, and puts a link to the clone where the package was to go. This puts the folder back.
 *
 * package.json bundles one small dependency for the same reason: npm unpacks a package with a bundle before any other,
 * so nothing is being written into that folder meanwhile.
 */
function undoGlobalLink({
  _PACOTE_NO_PREPARE_: buildingClone,
  npm_config_global_prefix: prefix,
  npm_package_name: name,
}) {
  if (!buildingClone || !prefix) return;
  const target = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
  if (!lstatSync(target, { throwIfNoEntry: false })?.isSymbolicLink()) return;
  if (realpathSync(target) !== realpathSync(ROOT)) return;
  unlinkSync(target);
  mkdirSync(target);
}

if (process.env.npm_config_global === 'true' || process.env.npm_config_location === 'global')
  undoGlobalLink(process.env);
if (!hasTools()) install();
compile();
