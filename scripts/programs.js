import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { run } from './project.js';

/** Each program that tests drive, or a library's path, and the Debian package that has it. */
const PACKAGES = {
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
  haproxy: 'haproxy',
  java: 'default-jdk-headless',
  nghttpx: 'nghttp2-proxy',
  nginx: 'nginx-light',
  openssl: 'openssl',
  python3: 'python3',
  '/usr/lib/python3/dist-packages/requests': 'python3-requests',
  radosgw: 'radosgw',
  'redis-server': 'redis-server',
  skopeo: 'skopeo',
  varnishd: 'varnish',
  wget: 'wget',
  wrk: 'wrk',
  zstd: 'zstd',
};

/** The real sites that a benchmark reads. */
const SITE_PACKAGES = {
  '/usr/share/doc/debian-handbook/html': 'debian-handbook',
  '/usr/share/gimp/2.0/help/en': 'gimp-help-en',
};
export const SITES = Object.keys(SITE_PACKAGES);

/** The path of an installed program. Debian keeps servers in /usr/sbin, which a user's PATH lacks. */
export function findProgram(name) {
  if (isAbsolute(name)) return existsSync(name) ? name : undefined;
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** Installs what is missing as root, and otherwise prints the line that would. */
export function installPrograms(names = Object.keys(PACKAGES)) {
  const packages = names.filter((name) => !findProgram(name)).map((name) => PACKAGES[name] ?? SITE_PACKAGES[name]);
  if (packages.length === 0) return;
  const install = ['install', '-y', '--no-install-recommends', ...packages];
  if (process.getuid?.() === 0 && findProgram('apt-get')) {
    run('apt-get', ['update', '-qq']);
    run('apt-get', ['-qq', ...install], { DEBIAN_FRONTEND: 'noninteractive' });
  } else {
    console.log(`What needs a missing program is skipped. To install them:\n  sudo apt-get ${install.join(' ')}\n`);
  }
}
