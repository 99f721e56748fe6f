import { once, setMaxListeners } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'node:tls';
import { noise } from '../test/support/basics.js';
import { GZIP, rawGet } from '../test/support/client.js';
import { makeSecrets } from '../test/support/observing/secure.js';
import { startOrigin } from '../test/support/origin.js';
import { startServe } from '../test/support/serve.js';
import { printTable } from './figures.js';
import { memoryMb, openFiles } from './process.js';

const MAX_ANSWER_MS = 1000;
const MAX_MEMORY_MB = 400;
const SECONDS = 8;

interface Target {
  readonly url: string;
  readonly ca: Buffer;
  /** Aborts when the case is over. */
  readonly signal: AbortSignal;
}

interface Case {
  readonly flags: string[];
  /** Starts the readers who would starve the others. */
  readonly load: (target: Target) => void;
  /** What the other reader asks for, beside a small page of unknown length. */
  readonly also?: { path: string; headers?: Record<string, string> };
}

const times = <Result>(count: number, make: (index: number) => Result): Result[] =>
  Array.from({ length: count }, (_, index) => make(index));
const PHOTO = noise(3_350_000);
const PNG = Buffer.concat([Buffer.from('89504e470d0a1a0a', 'hex'), noise(60_000)]);
const page = (inside: string): string => `<!doctype html><title>a</title>${inside}`;
const NESTED_CSS = `a{b:${'c('.repeat(2_000_000)}}`;
const PAGES: Record<string, string> = {
  '/small': page('small'),
  '/links': page(
    `<base href="/${'d'.repeat(50_000)}/">${times(50_000, (i) => `<a href="${i}">a</a><img src="${i}.png">`).join('')}`,
  ),
  '/gallery': page(times(40, (i) => `<img src="/${i}.png">`).join('')),
  '/nested': page(`<link rel="stylesheet" href="/nested.css"><style>${NESTED_CSS}</style><img src="/1.png">`),
};

function answer({ url = '', headers }: IncomingMessage, response: ServerResponse): void {
  const open = (type: string, more = {}): ServerResponse =>
    response.writeHead(200, { 'content-type': type, 'cache-control': 'max-age=60', ...more });
  const whole = (type: string, body: Buffer | string): void =>
    void open(type, { 'content-length': Buffer.byteLength(body) }).end(body);
  if (url.startsWith('/small')) open('text/html', { 'cache-control': 'no-store' }).end(PAGES['/small']);
  else if (url in PAGES) whole('text/html', PAGES[url]);
  else if (url === '/nested.css') whole('text/css', NESTED_CSS);
  else if (url.endsWith('.png')) whole('image/png', PNG);
  else if (url.startsWith('/sized')) whole('image/jpeg', PHOTO);
  else if (url.startsWith('/photo')) open('image/jpeg').end(PHOTO);
  else if (url === '/poll' && headers.cookie) open('text/plain', { 'cache-control': 'private' }).end('yours');
  else if (url === '/download') {
    open('application/zip', { 'content-length': PHOTO.length });
    let sent = 0;
    const timer = setInterval(() => sent < PHOTO.length && response.write(PHOTO.subarray(sent, (sent += 20_000))), 100);
    response.on('close', () => clearInterval(timer));
  } else if (url !== '/poll') response.writeHead(404).end();
}

/** A reader who takes the head, and the body only if `reads`. */
function ask({ url, ca, signal }: Target, path: string, reads = true): void {
  https
    .get(url + path, { ca, signal, agent: false, headers: GZIP }, (response) => reads && response.resume())
    .on('error', () => {});
}

/** 50 KB/s each. */
function slowHttp2Readers(path: string): Case['load'] {
  return ({ url, ca, signal }) =>
    times(42, (index) => {
      const session = http2.connect(url, { ca }).on('error', () => {});
      const stream = session.request({ ':path': `${path}-${index}.jpg`, ...GZIP }).on('error', () => {});
      const timer = setInterval(() => stream.read(5000), 100);
      signal.addEventListener('abort', () => (clearInterval(timer), session.destroy()));
    });
}

function pipeliners(connections: number): Case['load'] {
  return ({ url, ca, signal }) =>
    times(connections, () => {
      const socket = connect({ host: '127.0.0.1', port: Number(new URL(url).port), ca }).on('error', () => {});
      socket.write('GET /sized.jpg HTTP/1.1\r\nhost: a\r\n\r\n'.repeat(6000));
      signal.addEventListener('abort', () => socket.destroy());
    });
}

const CACHE = ['--cache', '64MiB'];
const INLINING = ['--inline-images', '--max-buffer', '32MiB'];
const CASES: Record<string, Case> = {
  '42 slow HTTP/2 readers of 3.35 MB': { flags: [], load: slowHttp2Readers('/sized') },
  'the same, of unknown length': { flags: [], load: slowHttp2Readers('/photo') },
  'a long poll of the same address': {
    flags: CACHE,
    load: (target) => ask(target, '/poll'),
    also: { path: '/poll', headers: { cookie: 'reader=2' } },
  },
  'a slow cacheable download': {
    flags: CACHE,
    load: (target) => ask(target, '/download'),
    also: { path: '/download' },
  },
  'a 50 KB base and 50,000 links': { flags: INLINING, load: (target) => ask(target, '/links') },
  '100 stalled readers of an inlined page': {
    flags: INLINING,
    load: (target) => times(100, () => ask(target, '/gallery', false)),
  },
  '4 MB of nested CSS': { flags: INLINING, load: (target) => ask(target, '/nested') },
  '6,000 pipelined GETs': { flags: [], load: pipeliners(1) },
  'the same on 100 connections': { flags: [], load: pipeliners(100) },
};

/** Until the head of a 200, which is all that a download that is slow at the origin can give. */
async function msToAnswer({ url, ca }: Target, { path, headers = {} }: NonNullable<Case['also']>): Promise<number> {
  const startedAt = performance.now();
  const request = https.get(url + path, { ca, headers, agent: false, signal: AbortSignal.timeout(10 * MAX_ANSWER_MS) });
  try {
    const [response] = await once(
      request.on('error', () => {}),
      'response',
    );
    if (path === '/small') await response.toArray();
    return response.statusCode === 200 ? performance.now() - startedAt : Infinity;
  } catch {
    return Infinity;
  } finally {
    request.destroy();
  }
}

type Figures = [slowestMs: number, peakMb: number, files: number, originRequests: number, inlinedImages: number];

/** The last two figures show that the load did arrive. */
async function measure({ flags, load, also }: Case): Promise<Figures> {
  const tls = makeSecrets();
  let requests = 0;
  const origin = await startOrigin((request: IncomingMessage, response: ServerResponse) => {
    if (request.url !== '/small') requests++;
    answer(request, response);
  });
  const proxy = await startServe(['--origin', origin.url, '--http2', ...tls.flags, ...flags]);
  const ending = new AbortController();
  const target = { url: proxy.url, ca: tls.cert, signal: ending.signal };
  setMaxListeners(0, ending.signal);
  try {
    await rawGet(`${proxy.url}/small`, { ca: tls.cert });
    load(target);
    let slowest = 0;
    for (const deadline = Date.now() + SECONDS * 1000; Date.now() < deadline;) {
      await sleep(200);
      for (const asked of [{ path: '/small' }, ...(also ? [also] : [])])
        slowest = Math.max(slowest, await msToAnswer(target, asked));
    }
    const { inlining } = (await proxy.status()).traffic;
    return [slowest, memoryMb(proxy.pid, 'VmHWM'), openFiles(proxy.pid), requests, inlining?.images ?? 0];
  } finally {
    ending.abort();
    await Promise.all([proxy.stop('SIGKILL'), origin.stop()]);
    tls.remove();
  }
}

/** Throws if another reader waited a second, or the process outgrew its memory. */
export async function starvingReaders(only: RegExp): Promise<void> {
  const rows: string[][] = [];
  for (const [name, starving] of Object.entries(CASES)) {
    if (!only.test(`starving ${name}`)) continue;
    const figures = await measure(starving);
    const [ms, mb, , requests] = figures;
    const passes = ms < MAX_ANSWER_MS && mb < MAX_MEMORY_MB && requests > 0;
    rows.push([name, ...figures.map((figure) => figure.toFixed(0)), passes ? 'yes' : 'NO']);
  }
  if (rows.length === 0) return;
  printTable(
    "Another reader's small requests, beside",
    ['Case', 'Slowest, ms', 'Peak MB', 'Open files', 'Origin requests', 'Images inlined', 'Passes'],
    rows,
  );
  if (rows.some((row) => row.at(-1) === 'NO')) throw new Error('A reader was starved, or memory was outgrown');
}
