import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { run } from './project.js';

export const HANDBOOK = '/usr/share/doc/debian-handbook/html';
export const POSTGRESQL_MANUAL = '/usr/share/doc/postgresql-doc-15/html';
export const GIMP_MANUAL = '/usr/share/gimp/2.0/help/en';
export const MEDIAWIKI = '/usr/share/mediawiki';
export const PHP_SQLITE = '/usr/share/doc/php-sqlite3';

/** Each program that tests drive, or the path of a library or a site, and the Debian package that has it. */
const PACKAGES = {
  'apt-get': 'apt',
  aria2c: 'aria2',
  caddy: 'caddy',
  'ceph-mon': 'ceph-mon',
  'ceph-osd': 'ceph-osd',
  chromium: 'chromium',
  curl: 'curl',
  'django-admin': 'python3-django',
  'docker-registry': 'docker-registry',
  ffmpeg: 'ffmpeg',
  'firefox-esr': 'firefox-esr',
  git: 'git',
  go: 'golang-go',
  h2o: 'h2o',
  [HANDBOOK]: 'debian-handbook',
  haproxy: 'haproxy',
  java: 'default-jdk-headless',
  nghttpx: 'nghttp2-proxy',
  nginx: 'nginx-light',
  openssl: 'openssl',
  pebble: 'pebble',
  [POSTGRESQL_MANUAL]: 'postgresql-doc-15',
  promtool: 'prometheus',
  python3: 'python3',
  '/usr/lib/python3/dist-packages/requests': 'python3-requests',
  radosgw: 'radosgw',
  'redis-server': 'redis-server',
  skopeo: 'skopeo',
  'systemd-analyze': 'systemd',
  varnishd: 'varnish',
  wget: 'wget',
  zstd: 'zstd',
};

const FOR_BENCHMARKS = {
  [GIMP_MANUAL]: 'gimp-help-en',
  'chromium-headless-shell': 'chromium-headless-shell',
  h2load: 'nghttp2-client',
  [MEDIAWIKI]: 'mediawiki',
  [PHP_SQLITE]: 'php-sqlite3',
  wrk: 'wrk',
};

/** The path of an installed program. Debian keeps servers in /usr/sbin, which a user's PATH lacks. */
export function findProgram(name) {
  if (isAbsolute(name)) return existsSync(name) ? name : undefined;
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** Installs what is missing as root, and otherwise prints the line that would. */
export function installPrograms(names = Object.keys(PACKAGES)) {
  const packages = names.filter((name) => !findProgram(name)).map((name) => PACKAGES[name] ?? FOR_BENCHMARKS[name]);
  if (packages.length === 0) return;
  const install = ['install', '-y', '--no-install-recommends', ...packages];
  if (process.getuid?.() === 0 && findProgram('apt-get')) {
    console.log(`Installing these Debian packages, some of which start services:\n  ${packages.join(' ')}\n`);
    run('apt-get', ['update', '-qq']);
    run('apt-get', ['-qq', ...install], { DEBIAN_FRONTEND: 'noninteractive' });
  } else {
    console.log(`What needs a missing program is skipped. To install them:\n  sudo apt-get ${install.join(' ')}\n`);
  }
}
