import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { badInput } from '../catalog/bad-input.js';
import { parseTarget } from '../http/target.js';
import type { MappedPage } from '../observer/site.js';
import { openOrigin } from '../origin/open.js';
import type { Origin } from '../origin/origin.js';
import { describeOrigin, isAppSpec, rootOf, type OriginSpec } from '../origin/spec.js';
import { withProgress } from '../report/progress.js';
import { MIN_PAGES } from '../visits/site/contents.js';
import type { RecordedVisit } from '../visits/visits-file.js';
import { BodyQueue } from '../wire/body-queue.js';
import type { BrowserFlags } from './browser-flags.js';

const ORIGIN_TIMEOUT_MS = 30_000;

async function* chunksOf(body: BodyQueue): AsyncGenerator<Buffer> {
  for (await body.gather(1); body.buffered > 0; await body.gather(1)) yield body.take(body.buffered);
}

async function relay(origin: Origin, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const target = parseTarget(request.url!);
  if (!target) return void response.writeHead(400).end();
  const body = new BodyQueue();
  response.once('close', () => body.cancel(new Error('the browser has left')));
  const asked = { method: request.method!, target, headers: request.headers, client: request, upgrade: false };
  const { status, headers } = await origin.fetch(asked, body);
  await pipeline(chunksOf(body), response.writeHead(status, headers));
}

/** A browser needs an address, so an origin that has none is served on loopback for as long as `use` takes. */
async function withAddress<Result>(
  spec: OriginSpec,
  use: (root: URL, ca?: Buffer) => Promise<Result>,
): Promise<Result> {
  if (isAppSpec(spec) && !spec.socketPath) return use(rootOf(spec), spec.ca ? Buffer.from(spec.ca) : undefined);
  const origin = await openOrigin(spec, { timeoutMs: ORIGIN_TIMEOUT_MS });
  const server = createServer(
    (request, response) => void relay(origin, request, response).catch(() => response.destroy()),
  );
  try {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return await use(new URL(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`));
  } finally {
    server.close().closeAllConnections();
    await origin.close?.();
  }
}

/** Opens each page in a browser, once with an empty cache and once by a click, and notes what it fetches. */
export async function recordSite(
  spec: OriginSpec,
  pages: readonly MappedPage[],
  { browserPath, browserTime: maxTimeMs, browserWait: quietMs }: Partial<BrowserFlags>,
): Promise<RecordedVisit[]> {
  const name = describeOrigin(spec);
  if (pages.length < MIN_PAGES) throw badInput(name, `--browser needs a site of at least ${MIN_PAGES} pages`);
  const { recordVisits } = await import('../browser/record.js');
  const linkers = new Map(
    pages.flatMap(({ path, links = [] }) => Array.from(links, (index) => [index, path] as const)),
  );
  const wanted = pages.map(({ path }, index) => ({ path: path!, from: linkers.get(index) }));
  const visits = await withAddress(spec, (root, ca) =>
    withProgress('Opening pages', (onProgress) =>
      recordVisits(root, wanted, { browserPath, ca, maxTimeMs: maxTimeMs!, quietMs, onProgress }),
    ),
  );
  if (visits.length === 0) throw badInput(name, 'the browser could open none of its pages');
  return visits;
}
