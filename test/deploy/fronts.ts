import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, PROJECT_ROOT } from '../support/basics.js';
import { startListener } from '../support/listener.js';
import { startNginx } from '../support/programs/nginx.js';
import { startVarnish } from '../support/programs/varnish.js';

/** A file of config/ with each `[from, to]` replaced. A text that is no longer there is an error. */
function shipped(name, edits) {
  return edits.reduce(
    (text, [from, to]) => {
      if (!text.includes(from)) throw new Error(`config/${name} does not hold ${from}`);
      return text.replace(from, () => to);
    },
    readFileSync(join(PROJECT_ROOT, 'config', name), 'utf8'),
  );
}

const hostOf = ({ url }) => new URL(url).host;
const overTls = (front) => ({ ...front, url: `https://127.0.0.1:${front.port}` });

export const NO_HTTP2 = [' ssl http2;', ' ssl;'];
/** As gunzip is used: store gzip only, and unwrap it for those who need that. */
export const GUNZIP = [
  ['gunzip off;', 'gunzip on;'],
  ['X-Forwarded-Proto $scheme;', 'Accept-Encoding gzip;'],
];
export const NO_CACHE = ['proxy_cache sizeveil;', 'proxy_cache off;'];

/** config/nginx.conf, with only its addresses and paths changed, and then any `edits`. */
export async function nginxBefore(upstream, { certFile, keyFile }, edits = []) {
  const nginx = await startNginx((port, folder) =>
    shipped('nginx.conf', [
      ['/var/cache/nginx/sizeveil', join(folder, 'cache')],
      ['127.0.0.1:8080', hostOf(upstream)],
      ['listen 443', `listen 127.0.0.1:${port}`],
      ['/etc/ssl/sizeveil/fullchain.pem', certFile],
      ['/etc/ssl/sizeveil/key.pem', keyFile],
      ...edits,
    ]),
  );
  return overTls(nginx);
}

/** config/varnish.vcl and the command in its comment, with only their ports changed. */
export async function varnishBefore(upstream) {
  const purgePort = await freePort();
  const vcl = shipped('varnish.vcl', [
    ['"8080"', `"${new URL(upstream.url).port}"`],
    ['6092', purgePort],
  ]);
  const flags = /varnishd -a \S+ (.*)/
    .exec(vcl)[1]
    .replace(/ -f \S+/, '')
    .split(' ');
  return { ...(await startVarnish(vcl, flags)), purgeUrl: `http://127.0.0.1:${purgePort}` };
}

export function defaultVarnishBefore(upstream) {
  return startVarnish(`vcl 4.1; backend default { .host = "127.0.0.1"; .port = "${new URL(upstream.url).port}"; }`);
}

/** Caddy stays on loopback, and calls nobody. */
const CADDY_OPTIONS = '{\nadmin off\nauto_https off\nocsp_stapling off\ndefault_bind 127.0.0.1\n}\n';

/** config/Caddyfile, with only its addresses and paths changed, and then any `edits`. */
export function caddyBefore(upstream, { certFile, keyFile }, edits = []) {
  return startListener('caddy', (port, folder) => {
    const site = shipped('Caddyfile', [
      ['example.com {', `https://:${port} {`],
      ['127.0.0.1:8080', hostOf(upstream)],
      ['/etc/ssl/sizeveil/fullchain.pem', certFile],
      ['/etc/ssl/sizeveil/key.pem', keyFile],
      ...edits,
    ]);
    return ['run', '--config', folder.write('Caddyfile', CADDY_OPTIONS + site)];
  }).then(overTls);
}

function h2oBefore(upstream, { certFile, keyFile }) {
  return startListener('h2o', (port, folder) => {
    const ssl = { 'certificate-file': certFile, 'key-file': keyFile, 'ocsp-update-interval': 0 };
    const config = {
      ...(process.getuid() === 0 && { user: 'nobody' }),
      'num-threads': 1,
      listen: { host: '127.0.0.1', port, ssl },
      hosts: { default: { paths: { '/': { 'proxy.reverse.url': upstream.url } } } },
    };
    return ['-c', folder.write('h2o.conf', JSON.stringify(config))];
  }).then(overTls);
}

function nghttpxBefore(upstream, { certFile, keyFile }) {
  return startListener('nghttpx', (port, folder) => [
    ...[`--conf=${folder.write('empty.conf', '')}`, '--single-process', '--no-ocsp'],
    ...[`-f127.0.0.1,${port}`, `-b${hostOf(upstream).replace(':', ',')}`, keyFile, certFile],
  ]).then(overTls);
}

function haproxyBefore(upstream, { cert, key }) {
  return startListener('haproxy', (port, folder) => {
    const config = `global
      nbthread 1
      maxconn 256
    listen front
      mode http
      timeout connect 30s
      timeout client 60s
      timeout server 60s
      bind 127.0.0.1:${port} ssl crt ${folder.write('pair.pem', `${cert}${key}`)} alpn h2,http/1.1
      server sizeveil ${hostOf(upstream)}\n`;
    return ['-db', '-f', folder.write('haproxy.cfg', config)];
  }).then(overTls);
}

/** By program. The last three run with their defaults. */
export const HTTP2_FRONTS = {
  nginx: nginxBefore,
  caddy: caddyBefore,
  h2o: h2oBefore,
  nghttpx: nghttpxBefore,
  haproxy: haproxyBefore,
};
