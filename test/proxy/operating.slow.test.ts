import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import http from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { flagName } from '../../src/config/option.js';
import { SERVE_OPTIONS } from '../../src/config/options.js';
import { loadServeConfig } from '../../src/config/sources.js';
import { wireLength } from '../../src/wire/length.js';
import { CLI, makeFolder, noise, PROJECT_ROOT } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';

let folder, site;

beforeAll(() => {
  folder = makeFolder({
    'site/a': noise(1_000),
    'site/b': noise(1_100),
    'site/c': noise(5_000),
    'site/<b>%41': noise(9_000),
  });
  site = join(folder.path, 'site');
});
afterAll(() => folder.remove());

async function serve(args, options) {
  const proxy = await startServe(args, options);
  onTestFinished(() => proxy.stop());
  return proxy;
}

describe('configuration', () => {
  const load = (flags, environment = {}, warn = () => {}) => loadServeConfig(flags, environment, warn);

  it('takes flags over variables over the file, and keeps a zero', () => {
    const config = folder.write(
      'order.yaml',
      'port: 1\nadmin-port: 1\nmaxFactor: 1.5\nlearn: false\nbudget: 5%\ninterval: 2h\n',
    );
    expect(load({ config, port: '0' }, { SIZEVEIL_PORT: '2', SIZEVEIL_ADMIN_PORT: '2' })).toMatchObject({
      port: 0,
      adminPort: 2,
      maxFactor: 1.5,
      learn: false,
      budget: 0.05,
      interval: 7_200_000,
      host: '127.0.0.1',
    });
  });

  it('reads a file as Windows saves it', () => {
    for (const encoding of ['utf8', 'utf16le']) {
      const config = folder.write('windows.yaml', Buffer.from('\ufefforigin: år\r\nport: 81\r\n', encoding));
      expect(load({ config })).toMatchObject({ origin: 'år', port: 81 });
    }
  });

  it('warns of a misspelt variable, and passes over those of Kubernetes', () => {
    const warn = vi.fn();
    const environment = { SIZEVEIL_PORT: 'tcp://127.0.0.1:80', SIZEVEIL_SERVICE_HOST: '127.0.0.1', SIZEVEIL_PROT: '1' };
    expect(load({}, environment, warn).port).toBe(8080);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('SIZEVEIL_PROT')]]);
  });

  it('has every option in the manual and in the commented file', () => {
    const file = join(PROJECT_ROOT, 'config/sizeveil.yaml');
    const [manual, example] = [join(PROJECT_ROOT, 'docs/configuration.md'), file].map((path) =>
      readFileSync(path, 'utf8'),
    );
    for (const flag of Object.keys(SERVE_OPTIONS).map(flagName)) {
      expect(manual).toMatch(new RegExp(`\`--(no-)?${flag}[\` ]`));
      expect(example).toMatch(new RegExp(`^(# )?${flag}:`, 'm'));
    }
    const uncommented = folder.write('all.yaml', example.replace(/^# ([a-z0-9-]+: )/gm, '$1'));
    expect(Object.keys(load({ config: uncommented })).sort()).toEqual([...Object.keys(SERVE_OPTIONS), 'sites'].sort());
  });

  it.concurrent.each([
    [['--prot', '1'], /unknown option '--prot'/],
    [['--max-factor', '0.9'], /--max-factor: must be from 1/],
    [['--port', 'http'], /--port: expected a number/],
    [['--budget', '5'], /--budget: 5 is ambiguous/],
    [['--mode', 'per-request', '--algorithm', 'pop'], /pop.*per-object|per-request.*pop/],
    [['--http2'], /--http2 needs --tls-cert/],
    [['--tls-cert', 'none.pem', '--tls-key', 'none.pem'], /--tls-cert: ENOENT/],
    [['--origin', 'no/such/folder'], /origin: cannot open the folder/],
    [['--origin', 'ftp://host'], /origin: ftp:\/\/ is not supported/],
    [['--catalog', 'none.csv'], /none\.csv/],
    [['--config', 'typo.yaml'], /typo\.yaml:2: max-factr: unknown option/],
    [
      ['--redis', 'http://:password@host'],
      /--redis: expected a URL that starts with redis:\/\/ or rediss:\/\/, [^@]*$/m,
    ],
  ])('stops start-up at %j with one line that names it', async (args, message) => {
    folder.write('typo.yaml', 'port: 0\nmax-factr: 2\n');
    const options = { cwd: folder.path, env: { ...process.env, XDG_STATE_HOME: folder.path }, timeout: 30_000 };
    const command = [CLI, 'serve', '--origin', site, '--port', '0', '--admin-port', '0', ...args];
    const [error, stderr] = await new Promise((resolve) =>
      execFile(process.execPath, command, options, (error, _, text) => resolve([error, text])),
    );
    expect(error.code).toBe(1);
    expect(stderr.split('\n')[0]).toMatch(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});

describe('start-up', () => {
  it('says what leaks, at what cost, and what stands alone', async () => {
    const proxy = await serve(['--origin', site]);
    await vi.waitUntil(() => proxy.output().includes('Try: curl'), { timeout: 10_000 });
    expect(proxy.output()).toMatch(
      /75\.0% of requests \(100% without padding\)[^]*2 of 4 objects are named with certainty[^]*0\.6% more bytes/,
    );
    const { unpaddedBits, current } = (await proxy.status()).evaluations.gzip;
    expect([unpaddedBits, current.mutualInformation]).toEqual([expect.closeTo(2), expect.closeTo(1.5)]);
  });

  it("pads an object that is in no listing to the rungs already there, and takes a catalog's weights", async () => {
    const catalog = folder.write('weights.csv', 'a,1000,1\nb,1100,1\nc,5000,6\n');
    const origin = await startOrigin((request, response) => response.end(noise(Number(request.url.slice(1)))));
    onTestFinished(origin.stop);
    const proxy = await serve(['--origin', origin.url, '--catalog', catalog]);
    expect((await proxy.status()).evaluations.gzip.current.mutualInformation).toBeCloseTo(0.8113, 4);
    expect((await rawGet(`${proxy.url}/4800`, { headers: GZIP })).wire.length).toBe(wireLength(5_000));
  });

  it('serves an empty folder', async () => {
    mkdirSync(join(folder.path, 'empty'));
    expect((await rawGet(`${(await serve(['--origin', join(folder.path, 'empty')])).url}/`)).status).toBe(404);
  });

  it.each(['pop', 'prp', 'prp-ba', 'pwod', 'budget', 'prp-budget', 'p-alpaca', 'd-alpaca', 'padme'])(
    'serves by %s',
    async (algorithm) => {
      const proxy = await serve([
        '--origin',
        site,
        '--algorithm',
        algorithm,
        ...(algorithm.includes('budget') ? ['--budget', '5%'] : []),
      ]);
      const { distribution } = await (await fetch(`${proxy.adminUrl}/distribution?key=a`)).json();
      const response = await rawGet(`${proxy.url}/a`, { headers: GZIP });
      expect(response.body).toEqual(noise(1_000));
      expect(distribution.map(({ paddedSize }) => wireLength(paddedSize))).toContain(response.wire.length);
      expect((await proxy.status()).evaluations.gzip.current.algorithm).toBe(algorithm);
    },
  );
});

describe('the admin port', () => {
  it('reports traffic and the scheme, with no object in any metric', async () => {
    const proxy = await serve(['--origin', site]);
    for (const headers of [GZIP, GZIP, {}]) await rawGet(`${proxy.url}/a`, { headers });
    const metrics = await proxy.metrics();
    expect(metrics).toMatchObject({
      'sizeveil_requests_total{carrier="gzip"}': 2,
      'sizeveil_requests_total{carrier="chunks"}': 1,
      'sizeveil_leakage_bits{encoding="gzip"}': 1.5,
      sizeveil_true_bytes_total: 3_000,
      sizeveil_padding_bytes_total: 3 * (wireLength(1_100) - 1_000),
      sizeveil_scheme_version: 1,
    });
    expect(Object.keys(metrics).filter((series) => series.includes('/'))).toEqual([]);
    expect(await proxy.recompute()).toMatchObject({ published: false, version: 1 });

    const page = await (await fetch(proxy.adminUrl)).text();
    expect(page).toContain('1.50');
    expect(page).not.toContain('<b>%41');
    const distribution = (key) => fetch(`${proxy.adminUrl}/distribution?${new URLSearchParams({ key })}`);
    expect(await (await distribution('/a')).json()).toMatchObject({
      size: 1_000,
      distribution: [{ paddedSize: 1_100, probability: 1 }],
    });
    expect([(await distribution('/<b>%41')).status, (await distribution('/none')).status]).toEqual([200, 404]);
  });

  it('refuses other sites on loopback', async () => {
    const { adminUrl } = await serve(['--origin', site]);
    expect((await rawGet(`${adminUrl}/status`, { headers: { host: 'rebound.example' } })).status).toBe(403);
    expect(
      (await rawGet(`${adminUrl}/recompute`, { method: 'POST', headers: { origin: 'https://other.example' } })).status,
    ).toBe(403);
  });

  it.each([[[]], [['--admin-token', 'sesame']]])(
    'off loopback, with %j, opens only the health routes to strangers',
    async (args) => {
      const { adminUrl } = await serve(['--origin', site, '--admin-host', '0.0.0.0', ...args]);
      const statusOf = async (path, authorization = '', method) =>
        (await rawGet(adminUrl + path, { method, headers: { authorization } })).status;
      for (const path of ['/healthz', '/readyz']) expect(await statusOf(path)).toBe(200);
      for (const path of ['/', '/status', '/metrics', '/distribution?key=a', '/healthz/../status'])
        expect(await statusOf(path, 'Bearer wrong')).toBe(401);
      expect(await statusOf('/recompute', '', 'POST')).toBe(401);
      for (const authorization of ['Bearer sesame', `Basic ${btoa('any:sesame')}`]) {
        expect(await statusOf('/status', authorization)).toBe(args.length > 0 ? 200 : 401);
      }
    },
  );
});

describe('SIGTERM', () => {
  async function withOpenRequest(args) {
    const origin = await startOrigin(() => {});
    onTestFinished(origin.stop);
    const proxy = await serve(['--origin', origin.url, ...args]);
    const agent = new http.Agent({ keepAlive: true });
    const response = rawGet(`${proxy.url}/`, { headers: GZIP, agent });
    const [, held] = await once(origin.server, 'request');
    return { proxy, response, held };
  }

  it('lets open requests finish, padded, while readiness fails', async () => {
    const { proxy, response, held } = await withOpenRequest(['--drain-timeout', '10m']);
    const exited = proxy.stop();
    await vi.waitUntil(async () => (await fetch(`${proxy.adminUrl}/readyz`)).status === 503, { timeout: 10_000 });
    held.end('late');
    expect(await response).toMatchObject({
      body: Buffer.from('late'),
      headLength: 1_024,
      headers: { connection: 'close' },
    });
    expect(await exited).toBe(0);
  });

  it('lets a slow client take the last piece', async () => {
    const object = noise(100_000);
    const origin = await startOrigin((_, response) => response.end(object));
    onTestFinished(origin.stop);
    const proxy = await serve(['--origin', origin.url, '--drain-timeout', '10m']);
    // Each response is one piece, and together they are more than the sockets hold.
    const socket = connect(Number(new URL(proxy.url).port), '127.0.0.1');
    const { total } = await rawGet(`${proxy.url}/`);
    socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(200));
    const sentSoFar = async () => (await proxy.status()).traffic.responses.chunks - 1;
    let sent = 0;
    await vi.waitUntil(async () => sent === (sent = await sentSoFar()) && sent > 1, { timeout: 20_000, interval: 300 });
    const exited = proxy.stop();
    await vi.waitUntil(() => proxy.output().includes('SIGTERM'), { timeout: 10_000 });
    const responses = Buffer.concat(await socket.toArray()).length / total;
    expect([Number.isInteger(responses), responses >= sent, await exited]).toEqual([true, true, 0]);
  });

  it('cuts those that outlast the drain timeout', async () => {
    const { proxy, response } = await withOpenRequest(['--drain-timeout', '200ms']);
    const [code] = await Promise.all([proxy.stop(), expect(response).rejects.toThrow()]);
    expect(code).toBe(0);
  });
});
