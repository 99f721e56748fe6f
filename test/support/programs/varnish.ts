import { join } from 'node:path';
import { rawGet } from '../client.js';
import { startListener } from '../listener.js';

/** Runs Varnish with this VCL. `flags` go to varnishd. */
export async function startVarnish(vcl, flags = []) {
  const { port, stop } = await startListener(
    'varnishd',
    (port, folder) => [
      ...['-F', '-j', 'none', '-T', 'none', '-a', `127.0.0.1:${port}`, '-n', join(folder.path, 'work')],
      ...['-f', folder.write('test.vcl', vcl), '-s', 'malloc,128m', '-p', 'thread_pool_min=10', '-p', 'vsl_space=1m'],
      ...flags,
    ],
    (port) => rawGet(`http://127.0.0.1:${port}/`, { method: 'OPTIONS' }),
  );
  return { url: `http://127.0.0.1:${port}`, stop };
}
