import type { BrowserContext, CDPSession, Response } from 'playwright-core';
import type { RecordedLoad } from '../visits/visits-file.js';

interface Transfer {
  url?: string;
  cached?: boolean;
  /** The status on the wire: the page sees 200 where the server said 304. */
  status?: number;
  size: number;
}

/**
 * Lists what a reader fetches from the site. The driver reports the responses of frames and workers too, but only the
 * page's own session says which came from the cache. The returned function gives the loads since its last call.
 */
export async function watchLoads(
  context: BrowserContext,
  session: CDPSession,
  origin: string,
): Promise<() => RecordedLoad[]> {
  const responses: Response[] = [];
  const transfers = new Map<string, Transfer>();
  const transferOf = ({ requestId }: { requestId: string }): Transfer => {
    if (!transfers.has(requestId)) transfers.set(requestId, { size: 0 });
    return transfers.get(requestId)!;
  };
  context.on('response', (response) => responses.push(response));
  session.on('Network.requestServedFromCache', (event) => (transferOf(event).cached = true));
  session.on('Network.responseReceivedExtraInfo', (event) => (transferOf(event).status = event.statusCode));
  session.on('Network.dataReceived', (event) => (transferOf(event).size += event.dataLength));
  session.on('Network.responseReceived', (event) => {
    const transfer = Object.assign(transferOf(event), { url: event.response.url });
    transfer.cached ||= event.response.fromDiskCache || event.response.fromPrefetchCache;
  });
  await session.send('Network.enable');

  return () => {
    // Where one address was fetched and then read from the cache, the fetch comes last and wins.
    const fetchedLast = [...transfers.values()].sort((one, other) => Number(!one.cached) - Number(!other.cached));
    const byUrl = new Map(fetchedLast.map((transfer) => [transfer.url, transfer]));
    transfers.clear();
    const loads = new Map<string, RecordedLoad>();
    for (const response of responses.splice(0)) {
      const url = new URL(response.url());
      const transfer = byUrl.get(url.href);
      if (!url.href.startsWith(`${origin}/`) || transfer?.cached || response.fromServiceWorker()) continue;
      const path = url.pathname + url.search;
      const status = transfer?.status === 304 ? 304 : response.status();
      if (!loads.has(path)) loads.set(path, { path, status, size: transfer?.size || undefined });
    }
    return [...loads.values()];
  };
}
