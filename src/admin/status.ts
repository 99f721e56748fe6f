import { renderAdminPage } from '../report/html/admin-page.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import type { Padder } from '../padder/padder.js';

export type Status = ReturnType<Scheduler['status']> & { origin: string; traffic: Padder['traffic'] };

export function statusOf(scheduler: Scheduler, padder: Padder, origin: string): Status {
  const status = scheduler.status();
  return { ...status, origin, traffic: padder.traffic, warnings: [...status.warnings, ...padder.warnings] };
}

const total = (counts: Record<string, number>): string =>
  Object.values(counts)
    .reduce((sum, count) => sum + count)
    .toLocaleString('en-US');
const percent = (share: number): string => `${(share * 100).toFixed(1)}%`;
const moment = (time: number): string => `${new Date(time).toISOString().slice(0, 19).replace('T', ' ')} UTC`;

export function statusPage(status: Status): string {
  const { version, publishedAt, changedShare, lastRun, store, traffic } = status;
  const role = store.scheduling ? 'this replica schedules' : 'another replica schedules';
  const facts: [string, string | undefined][] = [
    ['Origin', status.origin],
    ['Scheme', publishedAt ? `version ${version}, published ${moment(publishedAt)}` : 'none yet: the grid is in use'],
    ['Traffic that it moved', changedShare === undefined ? undefined : percent(changedShare)],
    ['Last recompute', lastRun && `${moment(lastRun.at)}: ${lastRun.error ?? lastRun.reason}`],
    ['Store', `${store.kind}, ${store.connected ? role : 'not reachable'}`],
    ['Responses', `${total(traffic.responses)} padded, ${total(traffic.unpadded)} unpadded`],
    [
      'Padding sent',
      traffic.trueBytes > 0 ? `${percent(traffic.paddingBytes / traffic.trueBytes)} of the true bytes` : undefined,
    ],
  ];
  const known = facts.filter((fact): fact is [string, string] => fact[1] !== undefined);
  return renderAdminPage({ facts: known, warnings: status.warnings, evaluations: status.evaluations });
}
