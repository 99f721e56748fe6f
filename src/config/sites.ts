import { hostNames } from './groups/certificates.js';
import { LISTENING_OPTIONS, LOG_OPTIONS } from './groups/process.js';
import { option } from './option.js';
import { SERVE_OPTIONS, type ServeConfig, type ServeValues, type SiteEntry } from './options.js';
import { badConfig, validate, type Given } from './validate.js';
import type { Source } from './yaml-file.js';

/** Each has its own timers, store and metrics. */
const MAX_SITES = 200;

const ENTRY_OPTIONS = { ...SERVE_OPTIONS, hosts: option(hostNames, 'names', 'the host names of the site') };
/** They hold for the whole process. A site may have its own `cache` and `ready-needs-origin`. */
const TOP_LEVEL_ONLY = new Set(
  [
    ...Object.keys({ ...LISTENING_OPTIONS, ...LOG_OPTIONS }),
    ...['acmeEmail', 'acmeDirectory', 'domain', 'maxBuffer', 'maxBodyBuffer', 'sites'],
  ].filter((name) => name !== 'cache' && name !== 'readyNeedsOrigin'),
);
/** A site that sets one option of such a group inherits none of the others. */
const ALTERNATIVES = [
  ['budget', 'crowd', 'maxGuess'],
  ['tlsCert', 'tlsKey'],
];

/** One site with all of its options. */
export interface Site {
  /** Its first host, where there are several sites to tell apart. */
  readonly name: string | undefined;
  /** Empty for the one site of a process that answers for any host. */
  readonly hosts: string[];
  readonly config: ServeValues;
  /** The options that it sets itself. */
  readonly own: Partial<ServeValues>;
}

function validateEntry(source: Source, place: string): SiteEntry {
  for (const [name, { where }] of source) {
    if (name === 'host' || name === 'domain') throw badConfig(`${where}: a site lists its names under "hosts"`);
    if (TOP_LEVEL_ONLY.has(name)) throw badConfig(`${where}: all sites share this option, so set it at the top level`);
  }
  if (!source.has('hosts')) throw badConfig(`${place}: this site needs "hosts: [example.org]"`);
  const values = Object.entries(validate(ENTRY_OPTIONS, source));
  return Object.fromEntries(values.filter(([name]) => source.has(name))) as SiteEntry;
}

export function validateSites({ value, where }: Given): SiteEntry[] {
  const listed = value as Given[];
  if (listed.length === 0 || listed.length > MAX_SITES) throw badConfig(`${where}: expected 1 to ${MAX_SITES} sites`);
  const places = new Map<string, string>();
  return listed.map(({ value: source, where: place }) => {
    const entry = validateEntry(source as Source, place);
    for (const host of entry.hosts) {
      if (places.has(host)) throw badConfig(`${place}: ${host} is already a host of the site at ${places.get(host)}`);
      places.set(host, place);
    }
    return entry;
  });
}

/** The sites to serve, each with the top level's options as its defaults. Without `sites` there is one. */
export function sitesOf({ sites, ...top }: ServeConfig): Site[] {
  if (!sites) return [{ name: undefined, hosts: [], config: top, own: top }];
  if (top.domain) throw badConfig('--domain cannot be used with sites: each site gets a certificate for its hosts');
  return sites.map(({ hosts, ...own }) => {
    const replaced = ALTERNATIVES.filter((group) => group.some((name) => name in own)).flat();
    const inherited = Object.fromEntries(Object.entries(top).filter(([name]) => !replaced.includes(name)));
    const config = { ...inherited, ...own } as ServeValues;
    return { name: sites.length > 1 ? hosts[0] : undefined, hosts, config, own };
  });
}

export const endsTls = ({ tlsCert, acmeEmail }: Pick<ServeValues, 'tlsCert' | 'acmeEmail'>): boolean =>
  (tlsCert ?? acmeEmail) !== undefined;
