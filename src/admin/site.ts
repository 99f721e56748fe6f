import type { Scheduler } from '../scheduler/scheduler.js';
import { BadRequest } from './guard.js';
import type { TrafficSource } from './status.js';

export interface AdminSite {
  /** Undefined where the config has no `sites`. Routes and metrics then name no site. */
  readonly name?: string;
  readonly hosts?: readonly string[];
  readonly scheduler: Scheduler;
  readonly padder: TrafficSource;
  readonly origin: string;
  certificateExpiresAt?(): number | undefined;
  originAnswers?(): Promise<boolean>;
  /** Why it cannot serve. The text is shown on an open route. */
  unready?(): Promise<string | undefined>;
}

/** The site that `?site=` names by any of its hosts, or all of them where it is left out. */
export function sitesNamed(sites: readonly AdminSite[], asked: unknown): readonly AdminSite[] {
  if (asked === undefined) return sites;
  const host = typeof asked === 'string' ? asked.toLowerCase() : '';
  const site = sites.find(({ name, hosts }) => name === host || hosts?.includes(host));
  if (!site) throw new BadRequest('no site has that host; /status lists them', 404);
  return [site];
}

export function siteNamed(sites: readonly AdminSite[], asked: unknown): AdminSite {
  const [site, ...others] = sitesNamed(sites, asked);
  if (others.length > 0) throw new BadRequest(`name one of the sites, as in ?site=${site.name}`);
  return site;
}
