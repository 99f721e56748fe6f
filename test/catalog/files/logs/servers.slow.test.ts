import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { catalogFromLogs } from '../../../../src/catalog/files/logs/logged-objects.js';
import { weighByLogs } from '../../../../src/catalog/files/popularity.js';
import { catalogOf } from '../../../../src/catalog/files/read-catalog.js';
import { encodePath } from '../../../../src/catalog/key.js';
import { eventually, freePort, makeFolder, noise } from '../../../support/basics.js';
import { GZIP, rawGet } from '../../../support/client.js';
import { inDocker } from '../../../support/logs.js';
import { startNginx } from '../../../support/programs/nginx.js';
import { planJson } from '../../../support/plan.js';
import { findProgram, lacks } from '../../../support/programs.js';
import { prose } from '../../../support/site.js';

const FILES = {
  '/a b+c.jpg': noise(5000),
  '/café "1".png': noise(5200),
  '/100%25.bin': noise(9000),
  '/page.html': prose(20_000),
};
const ROWS = Object.entries(FILES).map(([key, { length }], index) => ({ key, size: length, weight: index + 1 }));
const CATALOG = catalogOf(ROWS.map(({ key, size }) => ({ key: encodePath(key), size })));
const rowsOf = ({ keys, sizes, weights }) =>
  keys.map((key, index) => ({ key, size: sizes[index], weight: weights[index] }));

describe.skipIf(lacks('nginx', 'caddy', 'haproxy'))('the logs of HAProxy in front of Caddy in front of nginx', () => {
  const folder = makeFolder(Object.fromEntries(Object.entries(FILES).map(([key, body]) => [`site${key}`, body])));
  const logOf = (name) => `${folder.path}/${name}.log`;
  const stops = [];

  function start(program, args) {
    const env = { ...process.env, HOME: folder.path, XDG_CONFIG_HOME: folder.path, XDG_DATA_HOME: folder.path };
    const child = spawn(findProgram(program), args, { env });
    const closed = once(child, 'close');
    const server = { output: '' };
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (server.output += text));
    stops.push(() => (child.kill('SIGKILL'), closed));
    return server;
  }

  beforeAll(async () => {
    const nginx = await startNginx(
      (port) => `
      log_format vhost '$host:$server_port $remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent';
      log_format json escape=json '{"host":"$host","request":"$request","status":"$status","body_bytes_sent":"$body_bytes_sent","gzip_ratio":"$gzip_ratio"}';
      log_format split '{"http_host":"$http_host","method":"$request_method","request_uri":"$request_uri","status":$status,"bytes_sent":$bytes_sent}';
      server {
        listen 127.0.0.1:${port}; root ${folder.path}/site; types { text/html html; } default_type image/png;
        gzip on; gzip_proxied any;
        ${['combined', 'vhost', 'json', 'split'].map((name) => `access_log ${logOf(`nginx-${name}`)} ${name};`).join(' ')}
      }`,
    );
    stops.push(nginx.stop);
    const [json, console, outer, inner] = await Promise.all(Array.from({ length: 4 }, freePort));
    const hop = (port, next, log) =>
      `http://:${port} {\nbind 127.0.0.1\nlog {\n${log}\n}\nreverse_proxy 127.0.0.1:${next} {\ntransport http {\ncompression off\n}\n}\n}\n`;
    const caddyfile = folder.write(
      'Caddyfile',
      `{\nadmin off\nauto_https off\n}\n${hop(json, console, 'output stderr')}` +
        hop(console, nginx.port, `output file ${logOf('caddy-console')}\nformat console`),
    );
    const caddy = start('caddy', ['run', '--config', caddyfile]);
    const proxy = (port, next, lines) => {
      const config = `defaults\nmode http\ntimeout connect 20s\ntimeout client 20s\ntimeout server 20s
        listen web\nbind 127.0.0.1:${port}\n${lines}\nserver next 127.0.0.1:${next}\n`;
      return start('haproxy', ['-db', '-f', folder.write(`${port}.cfg`, config)]);
    };
    const haproxy = proxy(outer, inner, 'log stdout local0\noption httplog\ncapture request header Host len 64');
    const clf = proxy(inner, json, 'log stdout format raw local0\noption httplog clf');

    const get = (path, options = {}, host = 'site.example') =>
      rawGet(`http://127.0.0.1:${outer}${path}`, { ...options, headers: { ...GZIP, host, ...options.headers } });
    await eventually(async () => (await get('/missing')).status === 404, 'the servers');
    for (const { key, weight } of ROWS) {
      // One client sends a quote as it is, which each server escapes in its own way.
      for (let done = 0; done < weight; done++)
        await get(done ? encodePath(key) : encodePath(key).replaceAll('%22', '"'));
    }
    await get('/page.html', { method: 'HEAD' });
    await get('/page.html', {}, 'other.example');
    await get('/last');
    const outputs = { caddy, haproxy, 'haproxy-clf': clf };
    const hasAll = () => Object.values(outputs).every(({ output }) => output.includes('/last'));
    await eventually(() => hasAll() && readFileSync(logOf('caddy-console'), 'utf8').includes('/last'), 'the logs');
    for (const [name, { output }] of Object.entries(outputs)) folder.write(`${name}.log`, output);
    folder.write('caddy-in-docker.log', caddy.output.trim().split('\n').map(inDocker).join('\n'));
  });
  afterAll(async () => {
    await Promise.all(stops.map((stop) => stop()));
    folder.remove();
  });

  const hosts = ['site.example'];

  test.each(['nginx-vhost', 'nginx-json', 'nginx-split', 'caddy', 'caddy-console', 'caddy-in-docker', 'haproxy'])(
    "%s gives one host's popularity, and warns of two",
    async (name) => {
      const { catalog, logs } = await weighByLogs(CATALOG, [logOf(name)], { hosts });
      expect([rowsOf(catalog), logs.unmatched]).toEqual([ROWS, 0]);
      if (name !== 'haproxy') expect(logs.unreadable).toBe(0);
      expect((await weighByLogs(CATALOG, [logOf(name)])).warnings).toEqual([
        expect.stringContaining('other.example (1 request)'),
      ]);
    },
  );

  test.each(['nginx-combined', 'haproxy-clf'])(
    '%s, which names no host, gives the popularity of both',
    async (name) => {
      expect([...(await weighByLogs(CATALOG, [logOf(name)])).catalog.weights]).toEqual([1, 2, 3, 5]);
    },
  );

  test.each([
    ['nginx-vhost', 'If the server compresses, that is not the true size for up to 1 of 4 objects'],
    ['nginx-json', 'only a compressed size for 1 of 4 objects'],
    ['caddy', 'only a compressed size for 1 of 4 objects'],
  ])('%s gives sizes, and warns of the compressed one', async (name, warning) => {
    const { catalog, warnings } = await catalogFromLogs([logOf(name)], { hosts });
    expect(rowsOf(catalog).slice(0, 3)).toEqual(ROWS.slice(0, 3));
    expect(warnings).toEqual([expect.stringMatching(new RegExp(`${warning}.*crawl`))]);
  });

  test.each(['nginx-split', 'haproxy', 'haproxy-clf'])('%s gives no sizes, as it counts the head', async (name) => {
    await expect(catalogFromLogs([logOf(name)])).rejects.toThrow('the logs give no sizes');
  });

  test('plan gives the figures of the clean file for the chosen host, and shows the warnings', async () => {
    const clean = folder.write(
      'clean.csv',
      ROWS.map(({ key, size, weight }) => `${encodePath(key)},${size},${weight}\n`).join(''),
    );
    const [expected, chosen, alone] = await Promise.all(
      [[clean], [clean, '--log-host', 'site.example', '--logs', logOf('caddy')], ['--logs', logOf('caddy')]].map(
        (args) => planJson([...args, '--algorithm', 'pop']),
      ),
    );
    expect(chosen.schemes).toEqual(expected.schemes.map((scheme) => ({ ...scheme, solveMs: expect.any(Number) })));
    expect(alone.warnings.join()).toMatch(/several hosts.*compressed size/);
  });
});
