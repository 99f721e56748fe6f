import type { Headers } from '../wire/heads/head.js';
import type { Origin } from './origin.js';

/** Lists to which the operator adds. Any other header of the origin's gives way to the operator's. */
const CUMULATIVE = new Set(['link', 'set-cookie', 'vary']);

/** Puts the headers of `--response-header` into a head. */
export function addHeaders(headers: Headers, added: Headers, status: number): Headers {
  for (const name in added) {
    const own = CUMULATIVE.has(name) ? headers[name] : undefined;
    // A cache would replace its copy's whole list with our part of it.
    if (status === 304 && own === undefined && CUMULATIVE.has(name)) continue;
    headers[name] = own === undefined ? added[name] : [own, added[name]].flat();
  }
  return headers;
}

export function withAddedHeaders(origin: Origin, added: Headers): Origin {
  return {
    ...origin,
    longestHeaders: origin.longestHeaders && addHeaders({ ...origin.longestHeaders }, added, 206),
    async fetch(request, body) {
      const response = await origin.fetch(request, body);
      addHeaders(response.headers, added, response.status);
      return response;
    },
  };
}
