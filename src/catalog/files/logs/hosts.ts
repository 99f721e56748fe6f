import { countOf, printable } from '../../bad-input.js';
import { detach } from '../merge-rows.js';
import { hostName } from './request.js';

/** Clients can send any Host, so a log may name any number. */
const MAX_HOSTS = 1000;
const SHOWN_HOSTS = 5;

/** Counts the requests for each host, and admits those for the chosen ones, or all where none is chosen. */
export class HostChoice {
  readonly #chosen: ReadonlySet<string>;
  readonly #requests = new Map<string, number>();
  #hostless = 0;

  constructor(chosen: readonly string[] = []) {
    this.#chosen = new Set(chosen.map((host) => hostName(host.replace(/^https?:\/\/|\/$/gi, ''))));
  }

  admits(host: string | undefined): boolean {
    if (host === undefined) return ++this.#hostless > 0;
    const count = this.#requests.get(host);
    if (count !== undefined) this.#requests.set(host, count + 1);
    else if (this.#requests.size < MAX_HOSTS || this.#chosen.has(host)) this.#requests.set(detach(host), 1);
    return this.#chosen.size === 0 || this.#chosen.has(host);
  }

  /** The busiest first. */
  get hosts(): { host: string; requests: number }[] {
    return Array.from(this.#requests, ([host, requests]) => ({ host, requests })).sort(
      (a, b) => b.requests - a.requests,
    );
  }

  /** Why the choice cannot be met. */
  get fault(): string | undefined {
    const absent = [...this.#chosen].find((host) => !this.#requests.has(host));
    if (absent === undefined) return undefined;
    return this.#requests.size === 0
      ? 'these logs do not name the host of a request, so --log-host cannot choose one'
      : `the logs have no successful GET for ${printable(absent)}, but for ${this.#list()}`;
  }

  get warning(): string | undefined {
    if (this.#chosen.size > 0) {
      return this.#hostless > 0
        ? `The logs name no host for ${countOf(this.#hostless, 'request')}, which count whatever --log-host says.`
        : undefined;
    }
    return this.#requests.size > 1
      ? `The logs are of several hosts, which were merged by path: ${this.#list()}. Choose with --log-host.`
      : undefined;
  }

  #list(): string {
    const shown = this.hosts
      .slice(0, SHOWN_HOSTS)
      .map(({ host, requests }) => `${printable(host.slice(0, 253))} (${countOf(requests, 'request')})`);
    return shown.join(', ') + (this.#requests.size > SHOWN_HOSTS ? ' and others' : '');
  }
}
