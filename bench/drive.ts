import autocannon from 'autocannon';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { makeFolder } from '../test/support/basics.js';
import { childrenCpuMicros, cpuMicros, memoryMb } from './process.js';

export interface Subject {
  readonly url: string;
  readonly pid: number;
}

export interface Load {
  readonly paths: readonly string[];
  readonly acceptEncoding: string;
  readonly connections: number;
  readonly seconds: number;
  readonly cookie?: string;
}

export interface Measurement {
  readonly perSecond: number;
  readonly p99Ms: number;
  readonly cpuMicrosEach: number;
  readonly memoryMb: number;
  /** The share of one core that the driver took. Near 1, it is the bottleneck. */
  readonly driverBusy: number;
}

interface Driven {
  readonly requests: number;
  readonly p99Ms: number;
  readonly failed: number;
  readonly elapsedMs: number;
  readonly driverMicros: number;
}

export type Driver = keyof typeof DRIVERS;

async function byAutocannon(url: string, load: Load): Promise<Driven> {
  const latencies: number[] = [];
  const [driverBefore, start] = [process.cpuUsage(), performance.now()];
  const result = await autocannon({
    url,
    connections: load.connections,
    duration: load.seconds,
    sampleInt: 100,
    headers: { 'accept-encoding': load.acceptEncoding },
    requests: load.paths.map((path) => ({ path })),
    setupClient(client) {
      // autocannon decodes every body into a string, which costs more than any proxy does.
      Object.assign(Reflect.get(client, 'pipelinedRequests'), { addBody() {} });
      // Its own percentiles are whole milliseconds.
      client.on('response', (_, __, milliseconds) => latencies.push(milliseconds));
    },
  });
  const elapsedMs = performance.now() - start;
  const { user, system } = process.cpuUsage(driverBefore);
  const p99Ms = Float64Array.from(latencies).sort()[Math.floor(latencies.length * 0.99)];
  return {
    requests: latencies.length,
    p99Ms,
    failed: result.errors + result.non2xx,
    elapsedMs,
    driverMicros: user + system,
  };
}

const WRK_REPORT = `function done(summary, latency)
  local e = summary.errors
  local failed = e.connect + e.read + e.write + e.status + e.timeout
  print(string.format('[%d, %d, %d, %d]', summary.requests, latency:percentile(99), failed, summary.duration))
end`;

/** Requests are made beforehand. With one path, wrk runs no Lua for them at all. */
const wrkRequests = (paths: readonly string[]): string => `local requests, last = {}, 0
function init() for i, path in ipairs({${paths.map((path) => JSON.stringify(path)).join()}}) do requests[i] = wrk.format(nil, path) end end
function request() last = last % #requests + 1; return requests[last] end`;

const headerFlags = ({ acceptEncoding, cookie }: Load): string[] =>
  [`accept-encoding: ${acceptEncoding}`, ...(cookie ? [`cookie: ${cookie}`] : [])].flatMap((line) => ['-H', line]);

async function byWrk(url: string, load: Load): Promise<Driven> {
  const { paths, connections, seconds } = load;
  const scratch = makeFolder();
  const script = scratch.write('load.lua', `${WRK_REPORT}\n${paths.length > 1 ? wrkRequests(paths) : ''}`);
  const args = ['-t1', `-c${connections}`, `-d${Math.ceil(seconds)}s`, ...headerFlags(load)];
  const before = childrenCpuMicros();
  const { stdout } = await promisify(execFile)('wrk', [
    ...args,
    '--timeout',
    '30s',
    '-s',
    script,
    url + paths[0],
  ]).finally(scratch.remove);
  const [requests, p99, failed, micros] = JSON.parse(stdout.trim().split('\n').at(-1)!) as number[];
  return { requests, p99Ms: p99 / 1000, failed, elapsedMs: micros / 1000, driverMicros: childrenCpuMicros() - before };
}

/** h2load gives percentiles only in a log, in which each line has a request's start, status and duration. */
async function byH2load(url: string, load: Load): Promise<Driven> {
  const scratch = makeFolder();
  const urls = scratch.write('urls', load.paths.map((path) => `${url}${path}\n`).join(''));
  const log = scratch.write('log', '');
  const args = ['-t1', `-c${load.connections}`, `-D${load.seconds}`, '-i', urls, '--log-file', log];
  const before = childrenCpuMicros();
  try {
    const { stdout } = await promisify(execFile)('h2load', [...args, ...headerFlags(load)]);
    const rows = readFileSync(log, 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split('\t'));
    const micros = Float64Array.from(rows, (row) => Number(row[2])).sort();
    return {
      requests: rows.length,
      p99Ms: micros[Math.floor(rows.length * 0.99)] / 1000,
      failed: Number(/(\d+) failed/.exec(stdout)![1]) + rows.filter((row) => row[1] !== '200').length,
      elapsedMs: load.seconds * 1000,
      driverMicros: childrenCpuMicros() - before,
    };
  } finally {
    scratch.remove();
  }
}

const DRIVERS = { wrk: byWrk, h2load: byH2load, autocannon: byAutocannon };

export async function drive({ url, pid }: Subject, load: Load, driver: Driver = 'wrk'): Promise<Measurement> {
  const before = cpuMicros(pid);
  const { requests, p99Ms, failed, elapsedMs, driverMicros } = await DRIVERS[driver](url, load);
  if (failed > 0) throw new Error(`${url}: ${failed} requests failed`);
  return {
    perSecond: (requests / elapsedMs) * 1000,
    p99Ms,
    cpuMicrosEach: (cpuMicros(pid) - before) / requests,
    memoryMb: memoryMb(pid),
    driverBusy: driverMicros / 1000 / elapsedMs,
  };
}
