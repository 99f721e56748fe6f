import { createCipheriv, createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { seededRandom } from '../../src/scheme/random.js';

export const PROJECT_ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(PROJECT_ROOT, 'dist/cli/main.js');

/** The paper's data may not be redistributed, so it lies beside the project, where present. */
export const sharedFile = (name) => join(PROJECT_ROOT, '../shared', name);
export const lacksSharedData = !existsSync(sharedFile('paper/expected.json'));

export { seededRandom };

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** Incompressible bytes that the seed fixes. */
export function noise(length, seed = length) {
  const key = createHash('sha256').update(String(seed)).digest();
  return createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(length));
}

/** A temporary folder that holds `files`, a map of relative path to content. */
export function makeFolder(files = {}) {
  const path = mkdtempSync(join(tmpdir(), 'sizeveil-test-'));
  const write = (name, content) => {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), content);
    return join(path, name);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  return { path, write, remove: () => rmSync(path, { recursive: true, force: true }) };
}

/** A port that the system assigned, for programs that cannot take port 0. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Polls until `check` gives something truthy without throwing. Benchmarks use it too, where vitest's own cannot run. */
export async function eventually(check, what, timeoutMs = 50_000) {
  let cause;
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(25)) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
  }
  throw new Error(`Timed out waiting for ${what}`, { cause });
}
