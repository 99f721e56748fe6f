import type { Padder } from '../padder/padder.js';
import { formatCount, formatPercent } from '../report/format.js';
import { renderAdminPage } from '../report/html/admin-page.js';
import { judgedStatus } from '../report/standing.js';
import type { Scheduler } from '../scheduler/scheduler.js';

/** What was sent, by one padder or by those of several processes. */
export interface TrafficSource extends Pick<Padder, 'traffic' | 'warnings'> {
  /** Awaited before each reading. */
  refresh?(): Promise<void>;
}

export type Status = ReturnType<typeof judgedStatus> & { origin: string; traffic: TrafficSource['traffic'] };

export async function statusOf(scheduler: Scheduler, padder: TrafficSource, origin: string): Promise<Status> {
  await padder.refresh?.();
  const status = judgedStatus(scheduler);
  return { ...status, origin, traffic: padder.traffic, warnings: [...status.warnings, ...padder.warnings] };
}

const STORE_NAMES: Record<string, string> = {
  file: 'a state folder',
  redis: 'Redis',
  memory: 'memory, until a restart',
};

const total = (counts: Record<string, number>): string =>
  formatCount(Object.values(counts).reduce((sum, count) => sum + count));
const moment = (time: number): string => `${new Date(time).toISOString().slice(0, 19).replace('T', ' ')} UTC`;

function describeRun({ at, error, published, reason }: NonNullable<Status['lastRun']>): string {
  if (error !== undefined) return `${moment(at)}; it failed: ${error}`;
  return `${moment(at)}; ${published ? 'a new scheme' : 'no change'}, because ${reason}`;
}

export function statusPage(status: Status): string {
  const { version, publishedAt, changedShare, lastRun, store, traffic } = status;
  const solver = store.scheduling ? 'this server' : 'another server that shares the store';
  const facts: [string, string | undefined][] = [
    ['Origin', status.origin],
    [
      'Scheme',
      publishedAt ? `version ${version}, in use since ${moment(publishedAt)}` : 'the grid, until one is solved',
    ],
    [
      'Last change',
      version > 1 ? `gave ${formatPercent(changedShare ?? 0)} of requests another padded size` : undefined,
    ],
    ['Last recompute', lastRun && describeRun(lastRun)],
    ['State is kept in', `${STORE_NAMES[store.kind]}${store.connected ? '' : ', which cannot be reached'}`],
    ['Schemes are solved by', store.connected ? solver : undefined],
    ['Responses', `${total(traffic.responses)} padded, ${total(traffic.unpadded)} unpadded`],
    [
      'Padding sent',
      traffic.trueBytes > 0
        ? `${formatPercent(traffic.paddingBytes / traffic.trueBytes)} of the true bytes`
        : undefined,
    ],
  ];
  return renderAdminPage({ ...status, facts: facts.filter((fact): fact is [string, string] => fact[1] !== undefined) });
}
