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

/** A run on an origin that hangs takes minutes to fail, so the origin is asked. */
async function isWorthWaitingFor(site: AdminSite): Promise<boolean> {
  const { scheduler } = site;
  return !scheduler.ready && scheduler.status().failedRuns === 0 && (await site.originAnswers?.()) !== false;
}

/** Several sites wait for each one's first run, but a site that fails must not take the others out of service. */
export async function readinessOf(sites: readonly AdminSite[]): Promise<Readiness> {
  if (sites.length === 1) return readinessOfSite(sites[0]);
  // Together, since each may wait for an origin, and a probe has little patience.
  const [waits, all] = await Promise.all([
    Promise.all(sites.map(isWorthWaitingFor)),
    Promise.all(sites.map(readinessOfSite)),
  ]);
  if (waits.includes(true)) return SOLVING;
  const failing = all.filter(({ ready }) => !ready).length;
  if (failing === 0 || failing === all.length) return all.find(({ text }) => text !== 'ready') ?? all[0];
  return {
    ready: true,
    text: `ready, with a warning: ${failing} of ${all.length} sites cannot serve. /status has the cause.`,
  };
}
