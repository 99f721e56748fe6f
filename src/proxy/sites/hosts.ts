/** A Host header or a server name, as the config spells it: lower case, with no port and no final dot. */
export const hostNameOf = (authority: string): string => authority.toLowerCase().replace(/\.?(?::\d*)?$/, '');

/** Finds the site that a host name belongs to. A wildcard stands for one label, as in a certificate. */
export class HostTable {
  readonly #sites = new Map<string, number>();
  /** The one site of a config that has no `sites` answers for any host. */
  readonly takesAny: boolean;

  constructor(hostsOfSites: readonly (readonly string[])[]) {
    for (const [site, hosts] of hostsOfSites.entries()) for (const host of hosts) this.#sites.set(host, site);
    this.takesAny = this.#sites.size === 0;
  }

  /** The site's index. */
  find(authority: string): number | undefined {
    if (this.takesAny) return 0;
    const name = hostNameOf(authority);
    return this.#sites.get(name) ?? this.#sites.get(name.replace(/^[\w-]+\./, '*.'));
  }
}
