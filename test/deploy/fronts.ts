import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from '../support/basics.js';
import { startNginx } from '../support/nginx.js';
import { startVarnish } from '../support/varnish.js';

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

export const WITH_HTTP2 = [' ssl;', ' ssl http2;'];
/** As gunzip is used: store gzip only, and unwrap it for those who need that. */
export const GUNZIP = [
  ['gunzip off;', 'gunzip on;'],
  ['Host $host;', 'Accept-Encoding gzip;'],
];
export const NO_CACHE = ['proxy_cache sizeveil;', 'proxy_cache off;'];

/** config/nginx.conf, with only its addresses and paths changed, and then any `edits`. */
export async function nginxBefore(upstream, { certFile, keyFile }, edits = []) {
  const nginx = await startNginx((port, folder) =>
    shipped('nginx.conf', [
      ['/var/cache/nginx/sizeveil', join(folder, 'cache')],
      ['127.0.0.1:8080', new URL(upstream.url).host],
      ['listen 443', `listen 127.0.0.1:${port}`],
      ['/etc/ssl/sizeveil/fullchain.pem', certFile],
      ['/etc/ssl/sizeveil/key.pem', keyFile],
      ...edits,
    ]),
  );
  return { ...nginx, url: `https://127.0.0.1:${nginx.port}` };
}

/** config/varnish.vcl with only its port changed, and the parameter that its comment gives. */
export function varnishBefore(upstream) {
  const vcl = shipped('varnish.vcl', [['"8080"', `"${new URL(upstream.url).port}"`]]);
  return startVarnish(vcl, /varnishd -f \S+ (.*)/.exec(vcl)[1].split(' '));
}

export function defaultVarnishBefore(upstream) {
  return startVarnish(`vcl 4.1; backend default { .host = "127.0.0.1"; .port = "${new URL(upstream.url).port}"; }`);
}
