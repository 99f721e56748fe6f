import { execFile } from 'node:child_process';
import { CLI, seededRandom } from './basics.js';

/** Runs the built `sizeveil plan`. */
export function runPlan(args, options = {}) {
  return new Promise((resolve) => {
    execFile(process.execPath, [CLI, 'plan', ...args], { maxBuffer: 1 << 28, ...options }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}

export async function planJson(args, options) {
  const { code, stdout, stderr } = await runPlan([...args, '--json'], options);
  if (code !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** Rows of a catalog with log-normal sizes and Zipf popularity. */
export function generatedRows(count, seed = 1) {
  const random = seededRandom(seed);
  return Array.from({ length: count }, (_, rank) => {
    const normal = Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    return `/documents/${rank}.pdf,${Math.ceil(Math.exp(12 + 1.3 * normal))},${(1e5 / (rank + 20)).toFixed(4)}`;
  });
}

/** A small site that the defaults cannot protect: each page is 25% larger than the last. */
export const TWELVE_SIZES = Array.from({ length: 12 }, (_, page) => Math.round(3000 * 1.25 ** page));
