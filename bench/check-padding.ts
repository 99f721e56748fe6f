import { connect } from 'node:http2';
import https from 'node:https';
import { wireLength } from '../src/wire/length.js';
import { rawGet } from '../test/support/client.js';
import { startTap } from '../test/support/observing/tap.js';
import type { Load } from './drive.js';

/** The most that a head with a block, and the framing of records, add to a padded size. */
const MAX_HEAD_BYTES = 2_100;
const MAX_FRAMING = 1.02;

/** What one response takes on a used connection, as an observer counts it. */
export async function bytesOnWire(url: string, path: string, acceptEncoding: string): Promise<number> {
  const headers = { 'accept-encoding': acceptEncoding };
  if (url.startsWith('http:')) return (await rawGet(url + path, { headers })).total;
  const tap = await startTap(url);
  const agent = new https.Agent({ keepAlive: true, rejectUnauthorized: false });
  try {
    await rawGet(tap.url + path, { headers, agent });
    tap.take();
    await rawGet(tap.url + path, { headers, agent });
    return tap.take().reduce((sum: number, length: number) => sum + length + 5, 0);
  } finally {
    agent.destroy();
    tap.stop();
  }
}

async function bytesOnHttp2(url: string, path: string, acceptEncoding: string): Promise<number> {
  const tap = await startTap(url);
  const session = connect(tap.url, { rejectUnauthorized: false }).on('error', () => {});
  try {
    for (let round = 0; round < 3; round++) {
      tap.take();
      await session.request({ ':path': path, 'accept-encoding': acceptEncoding }).toArray();
    }
    return tap.take().reduce((sum: number, length: number) => sum + length + 5, 0);
  } finally {
    session.destroy();
    tap.stop();
  }
}

/** Throws if the proxy has sent anything bare, or if a response is not as long as its scheme says. */
export async function checkPadded(
  { url, adminUrl }: { url: string; adminUrl: string },
  load: Load,
  http2 = false,
): Promise<void> {
  const { unpadded, onGrid, failures } = (await (await fetch(`${adminUrl}/status`)).json()).traffic;
  if ([...Object.values(unpadded), failures].some(Boolean))
    throw new Error(`Responses were not padded: ${JSON.stringify({ unpadded, onGrid, failures })}`);
  const [path] = load.paths;
  const object = await (await fetch(`${adminUrl}/distribution?key=${path}`)).json();
  const { distribution } = load.acceptEncoding === 'gzip' ? object.gzip : object;
  const bytes = await (http2 ? bytesOnHttp2 : bytesOnWire)(url, path, load.acceptEncoding);
  const fits = ({ paddedSize }: { paddedSize: number }): boolean =>
    bytes > wireLength(paddedSize) && bytes < paddedSize * MAX_FRAMING + MAX_HEAD_BYTES;
  if (!distribution.some(fits)) throw new Error(`${path} took ${bytes} bytes, which its scheme does not give it`);
}
