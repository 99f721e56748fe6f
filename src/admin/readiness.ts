import type { AdminSite } from './site.js';

export interface Readiness {
  readonly ready: boolean;
  /** It names no origin and no site, since the route is open. */
  readonly text: string;
}

const SOLVING: Readiness = { ready: false, text: 'solving the first scheme' };

async function readinessOfSite(site: AdminSite): Promise<Readiness> {
  const { scheduler } = site;
  if (!scheduler.ready) return SOLVING;
  const reason = await site.unready?.();
  if (reason !== undefined) return { ready: false, text: reason };
  if (!scheduler.unlisted) return { ready: true, text: 'ready' };
  // Such a server learns from traffic, so it must be sent some.
  const effect =
    scheduler.status().version === 0
      ? 'no scheme is solved and sizes are only rounded up to fixed steps'
      : 'the scheme may leave objects out';
  return {
    ready: true,
    text: `ready, with a warning: the origin cannot be listed, so ${effect}. /status has the cause.`,
  };
}

/** Several sites wait for each one's first run. After that, a site that fails must not take the others out of service. */
export async function readinessOf(sites: readonly AdminSite[]): Promise<Readiness> {
  if (sites.some(({ scheduler }) => !scheduler.ready && scheduler.status().failedRuns === 0)) return SOLVING;
  const all = await Promise.all(sites.map(readinessOfSite));
  const failing = all.filter(({ ready }) => !ready).length;
  if (failing === 0 || failing === all.length) return all.find(({ text }) => text !== 'ready') ?? all[0];
  return {
    ready: true,
    text: `ready, with a warning: ${failing} of ${all.length} sites cannot serve. /status has the cause.`,
  };
}
