import { sum } from '../scheme/arrays.js';
import { outcomesOf, smallestSizeFor } from '../scheme/ladder.js';
import { tradeoffOf } from '../scheme/measures/leakage.js';
import { sizeTable } from '../scheme/table.js';
import { bareResponseBytes, paddedResponseBytes } from '../wire/cost.js';
import { sharesOf } from './guessing/cases.js';
import { memoized } from './memoized.js';
import type { ReaderCost } from './observation.js';
import { filesOf, pageWeights, type Approach } from './scenarios/pages.js';
import type { Sending } from './sending.js';
import type { SiteMap } from './site.js';
import type { Deployment, SchemePadding, Subject } from './subject.js';

/** A type of usual length, for the head that a file server would send. */
const USUAL_TYPE = 'text/html; charset=utf-8';

/** For each object that we may not compress, the bytes that the origin's own compression saves. */
function lostCompression(site: SiteMap | undefined): Map<string, number> {
  const lost = new Map<string, number>();
  const note = (key: string, size: number, directSize = size): unknown =>
    directSize < size && lost.set(key, size - directSize);
  for (const { key, size, directSize } of site?.shared ?? []) note(key, size, directSize);
  for (const page of site?.pages ?? []) {
    note(page.key, page.apart.size, page.directSize);
    for (const { key, size, directSize } of page.apart.loads) note(key, size, directSize);
  }
  return lost;
}

/** The bodies of all traffic with their padding, over the same without it. */
export function paddingMultiplier({ keys, sizes, weights }: Subject['catalog'], sending: Sending): number {
  if (sending.drawn) return tradeoffOf(sizeTable({ sizes, weights }), sending.drawn).bandwidthMultiplier;
  const shares = sharesOf(weights);
  let [bytes, padding] = [0, 0];
  for (let at = 0; at < keys.length; at++) {
    bytes += shares[at] * sizes[at];
    padding += shares[at] * (sending.sizeOf(keys[at], sizes[at]) - sizes[at]);
  }
  return 1 + padding / (bytes || 1);
}

/** What readers are sent, over what they would be sent without sizeveil. */
export function readerCostOf(
  { catalog, site }: Subject,
  { wire, client, coverRequests }: Deployment,
  { ladder }: SchemePadding,
  sending: Sending,
): ReaderCost {
  const padded = paddingMultiplier(catalog, sending);
  if (!site) return { multiplier: padded, causes: [] };
  const lost = lostCompression(client === 'gzip' ? site : undefined);
  const shares = sharesOf(catalog.weights);
  const bytes = sum(shares.map((share, at) => share * catalog.sizes[at]));
  const saved = sum(shares.map((share, at) => share * (lost.get(catalog.keys[at]) ?? 0)));

  const meanDraw = memoized((size: number) => {
    const { sizes, probabilities } = outcomesOf(ladder, size);
    return Math.round(sum(sizes.map((drawn, at) => drawn * probabilities[at])));
  });
  const onWire = memoized((sent: number) =>
    wire ? paddedResponseBytes(wire, sent, smallestSizeFor(ladder, sent)) : sent,
  );
  const ours = (key: string, size: number): number =>
    onWire(sending.drawn ? meanDraw(size) : sending.sizeOf(key, size));
  const direct = (key: string, size: number): number => {
    const sent = Math.max(0, size - (lost.get(key) ?? 0));
    return wire ? bareResponseBytes(wire, sent, USUAL_TYPE, false) : sent;
  };
  const pageShares = sharesOf(pageWeights(site, catalog));
  const meanBytes = (of: SiteMap, approach: Approach, bytesOf: typeof ours): number =>
    sum(
      of.pages.map(
        (page, at) => pageShares[at] * sum(filesOf(of, page, approach).map(({ key, size }) => bytesOf(key, size))),
      ),
    );
  const apart = { ...site, inlined: false };
  const isCovered = coverRequests && client === 'gzip';
  const refetches = isCovered && site.shared?.some(({ variesOnCookie }) => variesOnCookie);
  return {
    multiplier: saved > 0 && saved < bytes ? (padded * bytes) / (bytes - saved) : padded,
    pageMultiplier: meanBytes(site, isCovered ? 'covered' : 'next', ours) / (meanBytes(apart, 'next', direct) || 1),
    arrivalMultiplier: meanBytes(site, 'arrival', ours) / (meanBytes(apart, 'arrival', direct) || 1),
    causes: [...(lost.size > 0 ? ['uncompressed' as const] : []), ...(refetches ? ['vary-cookie' as const] : [])],
  };
}
