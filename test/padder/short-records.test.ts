import { spawn } from 'node:child_process';
import { expect, it, onTestFinished } from 'vitest';
import { makeFolder, noise } from '../support/basics.js';
import { makeSecrets } from '../support/observing/secure.js';
import { startTap } from '../support/observing/tap.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

it('gives a crowd one sequence of records when the client limits their length', async () => {
  const sizes = [50_000, 52_345, 54_000];
  const [site, secrets] = [makeFolder(Object.fromEntries(sizes.map((size) => [size, noise(size)]))), makeSecrets()];
  onTestFinished(() => (site.remove(), secrets.remove()));
  const proxy = await untilTestEnds(startServe(['--origin', site.path, ...secrets.flags]));
  const tap = await untilTestEnds(startTap(proxy.url));
  async function recordsOf(size, ...flags) {
    const client = spawn('openssl', ['s_client', '-quiet', '-connect', new URL(tap.url).host, ...flags], {
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    client.stdin.end(`GET /${size} HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n`);
    await client.stdout.toArray();
    // The handshake's length varies with its signature, and it takes fewer records than these leave out.
    return String(tap.take().slice(-12));
  }
  const seen = new Set();
  for (const size of sizes) seen.add(await recordsOf(size, '-maxfraglen', '4096'));
  expect([...seen]).toHaveLength(1);
  await recordsOf(sizes[0]);
  expect((await proxy.status()).traffic.responses).toMatchObject({ chunks: 3, tls: 1 });
});
