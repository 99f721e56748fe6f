import { once } from 'node:events';
import { constants, createServer, sensitiveHeaders } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { audit } from '../../src/audit/audit.js';
import { Observer } from '../../src/audit/watch/observer.js';
import { renderAuditText } from '../../src/audit/text.js';
import { catalogOf } from '../../src/catalog/files/read-catalog.js';
import { noise, seededRandom } from '../support/basics.js';
import { startOrigin } from '../support/origin.js';
import { prose } from '../support/site.js';
import { startTap } from '../support/observing/tap.js';
import { untilTestEnds } from '../support/until.js';
import { auditJson, makeSite, runAudit } from './run.js';

const SIZES = Array.from({ length: 16 }, (_, index) => 1000 + index);
const ROWS = SIZES.map((size) => ({ key: `/${size}`, size }));
const sizeOf = (request) => Number(/\d+/.exec(request.url)[0]);
const bare = (request, response) => response.end(noise(sizeOf(request)));
/** Pads every object to one length, as some other product might. */
const level = (request) => noise(1100, sizeOf(request));
const siteAt = (url, more) => ({ url: new URL(url), insecure: true, headers: {}, timeoutMs: 20_000, ...more });

describe('auditing other servers', () => {
  let folder;
  beforeAll(() => void (folder = makeSite(Object.fromEntries(SIZES.map((size) => [size, noise(size)])))));
  afterAll(() => folder.remove());

  async function auditOf(handler, { rows = ROWS, path = '', secure = true, site = {}, ...options } = {}) {
    const { url } =
      typeof handler === 'function' ? await untilTestEnds(startOrigin(handler, secure && folder.certificate)) : handler;
    const defaults = { clients: ['identity'], sample: 500, repeats: 4, concurrency: 4, maxFailed: 0.01 };
    const result = await audit(siteAt(url + path, site), catalogOf(rows), { ...defaults, ...options });
    const [report] = result.clients;
    return { ...result, ...report, ...report.leakage, causes: report.leakage?.findings.map(({ cause }) => cause) };
  }

  it('reports a bare origin, and fails it', async () => {
    const { url } = await untilTestEnds(startOrigin(bare, folder.certificate));
    const { code, gzip, identity } = await auditJson(url, folder.catalog, '--insecure', '--max-bits', '1');
    for (const report of [gzip, identity]) {
      expect(report).toMatchObject({
        measuredBits: 4,
        unpaddedBits: 4,
        bestBits: 0,
        bandwidthMultiplier: 1,
        causes: ['not-padded'],
      });
      expect(report.exposed.filter(({ certainty, alone }) => certainty === 1 && alone)).toHaveLength(16);
    }
    expect(code).toBe(1);
  });

  it('sees the bytes that a tap on the wire sees', async () => {
    const { url } = await untilTestEnds(startOrigin(bare, folder.certificate));
    const tap = await untilTestEnds(startTap(url));
    const observer = new Observer(siteAt(tap.url), 'identity');
    onTestFinished(() => observer.close());
    const first = await observer.watch('/300000', 300_000);
    tap.take();
    const second = await observer.watch('/300000', 300_000);
    expect(second.bytes).toBe(tap.take().reduce((sum, length) => sum + 5 + length, 0));
    // The first had the handshake and the session tickets before it.
    expect([first.bytes, first.records]).toEqual([second.bytes, second.records]);
  });

  it.each([true, false])('finds no leakage in equal responses, each on a new connection (TLS: %s)', async (secure) => {
    const closing = (request, response) => response.setHeader('connection', 'close').end(level(request));
    expect(await auditOf(closing, { secure })).toMatchObject({
      measuredBits: 0,
      interval: [0, 0],
      failures: [],
      exposed: [],
    });
  });

  it('names the headers that give objects away', async () => {
    const report = await auditOf((request, response) =>
      response.setHeader('x-name', 'n'.repeat(1 + (sizeOf(request) % 4))).end(level(request)),
    );
    expect(report.measuredBits).toBeCloseTo(2, 9);
    expect(report.findings).toContainEqual({ cause: 'heads-differ', message: expect.stringContaining('x-name') });
  });

  const cutAt = (offsetOf) => (request, response) => {
    const [body, offset] = [level(request), offsetOf(request)];
    response
      .setHeader('content-length', body.length)
      .write(body.subarray(0, offset), () => response.end(body.subarray(offset)));
  };

  it('finds records that follow the true size', async () => {
    const report = await auditOf(cutAt(sizeOf));
    expect(report.measuredBits).toBeCloseTo(4, 9);
    expect(report.causes).toContain('records-follow-size');
  });

  it('does not take records that are cut at random for leakage', async () => {
    const random = seededRandom(1);
    const report = await auditOf(
      cutAt(() => 1 + Math.floor(1000 * random())),
      { concurrency: 1, repeats: 8 },
    );
    expect(report.measuredBits).toBeLessThan(0.15);
    expect(report.interval[1]).toBeGreaterThan(3);
    expect(report.causes).toContain('noisy');
  });

  async function http2Server(onStream) {
    const server = createServer().on('stream', (stream, headers) =>
      onStream(
        stream.on('error', () => {}),
        { url: headers[':path'] },
      ),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return { url: `http://127.0.0.1:${server.address().port}` };
  }

  it('does not take HTTP/2 frames that are cut at random for leakage', async () => {
    const random = seededRandom(2);
    const server = await http2Server(async (stream, request) => {
      stream.respond({}, { sendDate: false });
      const body = level(request);
      for (let at = 0; at < body.length;) {
        await new Promise((resolve) =>
          stream.write(body.subarray(at, (at += 1 + Math.floor(600 * random()))), resolve),
        );
      }
      stream.end();
    });
    const report = await auditOf(server, { site: { protocol: 'HTTP/2' }, repeats: 24 });
    expect(report).toMatchObject({ protocols: ['HTTP/2'], fetches: 16 * 24 });
    expect(report.measuredBits).toBeLessThan(0.1);
  });

  it("names the values that a front's table shortens for some objects only", async () => {
    const server = await http2Server((stream, request) => {
      // Node's encoder remembers a value as a front does, except one that is marked.
      const rare = sizeOf(request) % 2 === 0;
      const headers = { 'content-type': rare ? 'image/aaaa' : 'image/eeee', 'x-padding': 'X' };
      stream.respond({ ...headers, [sensitiveHeaders]: rare ? ['content-type'] : [] }, { sendDate: false });
      stream.end(level(request));
    });
    const { findings } = await auditOf(server, { site: { protocol: 'HTTP/2' }, concurrency: 1, repeats: 8 });
    const message = expect.stringMatching(/sent before.*share: content-type\./);
    expect(findings).toContainEqual({ cause: 'heads-differ', message });
  });

  it('takes neither noise nor a sample for what an observer knows', async () => {
    const random = seededRandom(4);
    const drawing = (_, response) => response.end(noise(2_000 + Math.floor(5_000 * random())));
    expect((await auditOf(drawing, { secure: false, repeats: 16 })).verdict.guessProbability).toBeLessThan(0.15);

    const rows = Array.from({ length: 400 }, (_, index) => ({ key: `/${1000 + index}`, size: 1000 + index }));
    const inTwenties = (request, response) =>
      response.end(noise(1020 + 20 * Math.floor((sizeOf(request) - 1000) / 20), sizeOf(request)));
    const [none, padded] = await Promise.all(
      [bare, inTwenties].map((handler) => auditOf(handler, { rows, sample: 100, secure: false })),
    );
    expect(none.verdict).toMatchObject({ guessProbability: expect.closeTo(1, 9), poor: true });
    expect(padded.verdict.guessProbability).toBeGreaterThan(0.045);
    expect(padded.verdict.guessProbability).toBeLessThan(0.07);
  });

  it('counts objects that nobody asks for in a crowd, and not those that fail', async () => {
    const rows = ROWS.map((row, index) => ({ ...row, weight: index % 2 }));
    const all = await auditOf((request, response) => response.end(level(request)), { rows, crowd: 16, secure: false });
    expect(all).toMatchObject({ passed: true, crowd: { smallest: 16 }, measuredBits: 0 });
    const lacking = (request, response) => response.writeHead(sizeOf(request) === 1000 ? 404 : 200).end(level(request));
    expect(await auditOf(lacking, { rows, crowd: 16, secure: false })).toMatchObject({
      passed: false,
      crowd: { smallest: 15, shortObjects: 15 },
    });
  });

  it('counts an HTTP/2 stream that is cancelled half way as failed', async () => {
    const server = await http2Server((stream) => {
      stream.respond();
      stream.write('half', () => stream.destroy(undefined, constants.NGHTTP2_CANCEL));
    });
    expect(await auditOf(server, { site: { protocol: 'HTTP/2' } })).toMatchObject({ passed: false, failedShare: 1 });
  });

  it('compares with the compressed sizes, and guesses those outside a sample', async () => {
    const text = prose(9000);
    const rows = Array.from({ length: 400 }, (_, index) => ({
      key: `/${1000 + 20 * index}.js`,
      size: 1000 + 20 * index,
    }));
    const compressing = (request, response) =>
      response.setHeader('content-encoding', 'gzip').end(gzipSync(text.subarray(0, sizeOf(request))));
    const [all, some] = await Promise.all(
      [400, 60].map((sample) => auditOf(compressing, { rows, sample, clients: ['gzip'], secure: false })),
    );
    expect(all).toMatchObject({
      partial: false,
      referenceEstimated: false,
      bandwidthMultiplier: 1,
      causes: ['not-padded'],
    });
    expect(all.measuredBits).toBeCloseTo(all.unpaddedBits, 6);
    expect(some).toMatchObject({ partial: true, referenceEstimated: true, measuredObjects: 60 });
    expect(Math.abs(some.bestBits - all.bestBits)).toBeLessThan(0.1);
    expect(some.interval[1]).toBeGreaterThan(all.measuredBits - 0.2);
  });

  const FAULTS = {
    'status 404': (_, response) => response.writeHead(404).end(),
    aborted: (_, response) => response.setHeader('content-length', 1000).write('half', () => response.destroy()),
    'timed out': () => {},
    'incorrect header check': (_, response) => response.setHeader('content-encoding', 'gzip').end('not gzip at all'),
    'the same body as another object, and not of its size': (_, response) => response.end('Please log in'),
  };

  it.each(Object.keys(FAULTS))('does not pass when every fetch fails: %s', async (cause) => {
    const site = cause === 'timed out' ? { timeoutMs: 50 } : {};
    const report = await auditOf(FAULTS[cause], { site, secure: false, maxBits: 100, maxFailed: 1 });
    expect(report).toMatchObject({
      passed: false,
      leakage: undefined,
      failedShare: 1,
      failures: [{ cause, objects: 16 }],
    });
  });

  it('leaves failed objects out of every figure, and guards only while few fail', async () => {
    const half = (request, response) => (sizeOf(request) % 2 ? bare(request, response) : response.writeHead(500).end());
    const report = await auditOf(half, { maxBits: 5 });
    expect(report).toMatchObject({ measuredBits: 3, unpaddedBits: 3, failedShare: 0.5, passed: false });
    expect(report.reasons).toEqual([expect.stringContaining('--max-failed')]);
    expect((await auditOf(half, { maxBits: 5, maxFailed: 0.5 })).passed).toBe(true);
  });

  it('contacts only the base URL, whatever keys and redirects name', async () => {
    let strays = 0;
    const other = await untilTestEnds(startOrigin(bare));
    other.server.on('connection', () => strays++);
    const asked = new Set();
    const redirecting = (request, response) => {
      asked.add(request.url);
      response.writeHead(302, { location: `${other.url}/1000` }).end();
    };
    const { host } = new URL(other.url);
    const keys = [`${other.url}/a b`, `//${host}/c`, '/../d', '/e?f=g h', '/100%.txt', '/\u001b[2J'];
    const report = await auditOf(redirecting, {
      rows: keys.map((key) => ({ key, size: 1 })),
      path: '/base/',
      secure: false,
    });
    const targets = [
      '/a%20b',
      `//${encodeURIComponent(host)}/c`,
      '/e?f=g%20h',
      '/e%3Ff%3Dg%20h',
      '/100%25.txt',
      '/%1B%5B2J',
    ];
    expect(asked).toEqual(new Set(targets.map((target) => `/base${target}`)));
    expect(strays).toBe(0);
    expect(report.failures.map(({ objects }) => objects)).toEqual([5, 1]);
  });

  it('keeps keys from steering the terminal', async () => {
    const rows = ['/1000\u001b[2J', '/1001\u202e', '/gone\u001b[2J'].map((key, index) => ({ key, size: 1000 + index }));
    const text = renderAuditText(
      await auditOf(
        (request, response) => (request.url.includes('gone') ? response.writeHead(404).end() : bare(request, response)),
        { rows },
      ),
    );
    expect(text).toContain('/1000\\u001b[2J');
    expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  });

  it('keeps to its concurrency', async () => {
    let [open, most] = [0, 0];
    const slow = async (request, response) => {
      most = Math.max(most, ++open);
      await sleep(20);
      open--;
      bare(request, response);
    };
    await auditOf(slow, { concurrency: 3, repeats: 2, secure: false });
    expect(most).toBe(3);
  });

  it('refuses bad input with a line that names it, before it fetches anything', async () => {
    const { url, sockets } = await untilTestEnds(startOrigin(bare));
    const cases = [
      [['files.example'], 'is not an http:// or https:// URL'],
      [[url, '--repeats', '1'], '--repeats'],
      [[url, '--max-guess', '120%'], '100% or less'],
      [[url, '--crowd', '17'], 'crowd of 17'],
      [[url, '--crowd', '4', '--sample', '5'], 'cannot be used with'],
      [[url, '--header', 'Range: bytes=0-1'], 'would change what is measured'],
    ];
    for (const [args, message] of cases) {
      const { code, stderr } = await runAudit(...args, '--catalog', folder.catalog);
      expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
    }
    expect(sockets.size).toBe(0);
  });
});
