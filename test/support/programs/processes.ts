import { existsSync, readdirSync, readFileSync } from 'node:fs';

/** A process and all that descend from it, parents first. Linux only. */
export function processTree(pid) {
  const childrenOf = (thread) => readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').match(/\d+/g) ?? [];
  const threads = readdirSync(`/proc/${pid}/task`);
  return [pid, ...childrenOf(threads[0]).map(Number).flatMap(processTree)];
}

/** One that has ended and was not yet collected counts as gone. */
export function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

export const lacksProc = !existsSync('/proc/self/task');
