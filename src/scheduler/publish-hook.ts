import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../errors.js';
import type { SchedulerOptions } from './options.js';
import type { Scheme } from './scheme.js';
import { HOOK_ATTEMPTS, HOOK_TIMEOUT_MS, propagationMs, retryMs } from './timing.js';

/** `fetch` refuses a URL with a login in it, so that becomes a header. */
function withoutLogin(address: string): { url: URL; headers: Record<string, string> } {
  const url = new URL(address);
  const login = Buffer.from(`${unescape(url.username)}:${unescape(url.password)}`, 'latin1').toString('base64');
  const hasLogin = url.username !== '' || url.password !== '';
  url.username = url.password = '';
  return { url, headers: hasLogin ? { authorization: `Basic ${login}` } : {} };
}

/** Tells `--on-publish` of each version that this replica publishes. */
export class PublishHook {
  /** Set from when a version could not be delivered until a later one is. */
  warning?: string;
  /** The version from which the receiver has not been told of changes. */
  #since?: number;
  #delivery = new AbortController();

  constructor(
    private readonly address: string,
    private readonly options: Pick<SchedulerOptions, 'intervalMs' | 'site' | 'log'>,
  ) {}

  /** A version that still waits is dropped for this one, whose `since` then covers both. */
  announce(scheme: Scheme, previousVersion: number): void {
    this.stop();
    this.#since ??= previousVersion;
    // It rejects only when it is aborted.
    this.#deliver(scheme, (this.#delivery = new AbortController()).signal).catch(() => {});
  }

  stop(): void {
    this.#delivery.abort();
  }

  async #deliver({ version, publishedAt, changedShare }: Scheme, signal: AbortSignal): Promise<void> {
    const { intervalMs, site, log } = this.options;
    const [{ url, headers }, since] = [withoutLogin(this.address), this.#since];
    const changes = `/changes?since=${since}${site === undefined ? '' : `&site=${encodeURIComponent(site)}`}`;
    const body = JSON.stringify({ site, version, since, publishedAt, changedShare, changes });
    let failure = '';
    for (let attempt = 0; attempt < HOOK_ATTEMPTS; attempt++) {
      // A cache that was purged before every replica had the scheme would fill with the old sizes again.
      await sleep(attempt === 0 ? propagationMs(intervalMs) : retryMs(intervalMs, attempt), 0, { signal, ref: false });
      try {
        const response = await fetch(url, {
          method: 'POST',
          headers: { ...headers, 'content-type': 'application/json' },
          body,
          redirect: 'manual',
          signal: AbortSignal.any([signal, AbortSignal.timeout(HOOK_TIMEOUT_MS)]),
        });
        await response.body?.cancel();
        if (response.ok && !signal.aborted) return (this.#since = this.warning = undefined);
        failure = `it answered ${response.status}`;
      } catch (error) {
        failure = messageOf((error as Error).cause ?? error);
      }
      signal.throwIfAborted();
    }
    // The URL's path may hold a secret.
    this.warning =
      `${url.host} (on-publish) was not told of scheme ${version} in ${HOOK_ATTEMPTS} attempts: ${failure}. ` +
      `GET ${changes} on the admin port lists what a cache in front must purge.`;
    log.warn(this.warning);
  }
}
