import type { AllTraffic } from '../padder/padder.js';
import { formatCount, formatPercent } from '../report/format.js';
import { renderAdminPage } from '../report/html/admin-page.js';
import { type JudgedStatus, judgedStatus } from '../report/standing.js';
import { sum } from '../scheme/arrays.js';
import type { Served } from './served.js';
import type { AdminSite } from './site.js';

interface SiteTraffic extends AllTraffic {
  readonly served?: Served;
}

/** What was sent, by one padder or by those of several processes. */
export interface TrafficSource {
  readonly traffic: SiteTraffic;
  readonly warnings: string[];
  /** Awaited before each reading. */
  refresh?(): Promise<void>;
}

export interface Status extends JudgedStatus {
  readonly site?: string;
  readonly hosts?: readonly string[];
  readonly origin: string;
  readonly traffic: SiteTraffic;
  readonly certificate?: { readonly expiresAt: number };
  /** Why the site cannot serve. */
  readonly unready?: string;
}

export async function statusOf(site: AdminSite): Promise<Status> {
  const { name, hosts, scheduler, padder, origin } = site;
  const [unready] = await Promise.all([site.unready?.(), padder.refresh?.()]);
  const status = judgedStatus(scheduler);
  const expiresAt = site.certificateExpiresAt?.();
  return {
    ...(name !== undefined && { site: name, hosts }),
    ...status,
    origin,
    traffic: padder.traffic,
    certificate: expiresAt === undefined ? undefined : { expiresAt },
    unready,
    warnings: [...status.warnings, ...padder.warnings],
  };
}

const STORE_NAMES: Record<string, string> = {
  file: 'a state folder',
  redis: 'Redis',
  memory: 'memory, until a restart',
};

const total = (counts: Record<string, number>): string => formatCount(sum(Object.values(counts)));
const moment = (time: number): string => `${new Date(time).toISOString().slice(0, 19).replace('T', ' ')} UTC`;

function describeRun({ at, error, published, reason }: NonNullable<Status['lastRun']>): string {
  if (error !== undefined) return `${moment(at)}; it failed: ${error}`;
  return `${moment(at)}; ${published ? 'new padded sizes' : 'no change'}, because ${reason}`;
}

/** Of several sites, the page shows the chosen one, or else the first that is poorly protected. */
export function statusPage(sites: readonly Status[], chosen: Status | undefined): string {
  const status = chosen ?? sites.find(({ verdict }) => verdict?.poor) ?? sites[0];
  const { version, publishedAt, changedShare, lastRun, store, traffic, certificate } = status;
  const solver = store.scheduling ? 'this server' : 'another server that shares the store';
  const facts: [string, string | undefined][] = [
    ['Hosts', status.hosts?.join(', ')],
    ['Origin', status.origin],
    ['Cannot serve', status.unready],
    ['Certificate expires', certificate && moment(certificate.expiresAt)],
    [
      'Padded sizes',
      publishedAt
        ? `version ${version}, in use since ${moment(publishedAt)}`
        : 'fixed steps, until the objects are known',
    ],
    [
      'Last change',
      version > 1 ? `gave ${formatPercent(changedShare ?? 0)} of requests another padded size` : undefined,
    ],
    ['Last recompute', lastRun && describeRun(lastRun)],
    ['State is kept in', `${STORE_NAMES[store.kind]}${store.connected ? '' : ', which cannot be reached'}`],
    ['Padding is worked out by', store.connected ? solver : undefined],
    ['Responses', `${total(traffic.responses)} padded, ${total(traffic.unpadded)} unpadded`],
    [
      'Padding sent',
      traffic.trueBytes > 0
        ? `${formatPercent(traffic.paddingBytes / traffic.trueBytes)} of the true bytes`
        : undefined,
    ],
  ];
  const known = facts.filter((fact): fact is [string, string] => fact[1] !== undefined);
  return renderAdminPage({ ...status, facts: known, sites: sites.length > 1 ? sites : undefined });
}
