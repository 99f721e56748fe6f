import { readdirSync, readFileSync } from 'node:fs';
import { processTree } from '../test/support/programs/processes.js';

/** The kernel's clock tick, as /proc reports it. */
const TICK_MICROS = 10_000;

const sumOver = (pid: number, read: (pid: number) => number): number =>
  processTree(pid).reduce((sum: number, each: number) => sum + read(each), 0);

/** CPU time in microseconds. Like the rest of this file, it is for Linux, and counts a process with its descendants. */
export function cpuMicros(root: number): number {
  return sumOver(root, (pid) => {
    const onCpu = (thread: string): number =>
      Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'));
    return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + onCpu(thread) / 1000, 0);
  });
}

/** Of our own children that have ended. */
export function childrenCpuMicros(): number {
  const [user, system] = readFileSync('/proc/self/stat', 'utf8').split(') ')[1].split(' ').slice(13, 15).map(Number);
  return (user + system) * TICK_MICROS;
}

/** Resident memory in MB: now, or at its peak. Pages of the program's own file are shared, and count once. */
export function memoryMb(root: number, field: 'VmRSS' | 'VmHWM' = 'VmRSS'): number {
  const read = (pid: number, name: string): number =>
    (Number(new RegExp(`${name}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]) * 1024) / 1e6;
  const shared = Math.max(...processTree(root).map((pid: number) => read(pid, 'RssFile')));
  return shared + sumOver(root, (pid) => read(pid, field) - read(pid, 'RssFile'));
}

export function openFiles(root: number): number {
  return sumOver(root, (pid) => readdirSync(`/proc/${pid}/fd`).length);
}
