import { X509Certificate } from 'node:crypto';
import { encodePath } from '../catalog/key.js';
import type { Observation } from '../observer/observation.js';
import { listObjects } from '../origin/list.js';
import { abilitiesOf, isAppSpec, type OriginSpec } from '../origin/spec.js';
import { isValidFor } from '../proxy/certificates/key-pair.js';
import type { RunningSite, Server } from '../proxy/server.js';
import { shellWord } from '../report/serve-command.js';

/** Where a client on this machine finds the site, and the flags with which it accepts the certificate. */
interface Access {
  readonly url: string;
  readonly curl: readonly string[];
  readonly audit: readonly string[];
}

function accessTo({ options, names, certificate }: RunningSite, listening: string): Access {
  const address = new URL(listening);
  const at = (hostname: string): string => Object.assign(new URL(address), { hostname }).origin;
  const name = names.find((one) => one[0] !== '*');
  const isLocal = ['127.0.0.1', '0.0.0.0', '[::1]', '[::]'].includes(address.hostname);
  const hosts = name ? [name] : [address.hostname, ...(isLocal ? ['localhost'] : [])];
  const file = options.config.tlsCert;
  if (!certificate?.pair || file === undefined) return { url: at(hosts[0]), curl: [], audit: [] };
  const leaf = new X509Certificate(certificate.pair.cert);
  const host = hosts.find((one) => isValidFor(leaf, one));
  if (host === undefined) return { url: at(hosts[0]), curl: ['--insecure'], audit: ['--insecure'] };
  const isSelfSigned = leaf.verify(leaf.publicKey);
  return { url: at(host), curl: isSelfSigned ? ['--cacert', file] : [], audit: isSelfSigned ? ['--ca', file] : [] };
}

/** A bucket's object comes from the figures, which saves a listing. */
async function samplePath(origin: OriginSpec, observation: Observation | undefined): Promise<string> {
  if (isAppSpec(origin)) return '/';
  if (!abilitiesOf(origin).isLocal) return encodePath(observation?.named.exposed[0]?.key ?? '/');
  for await (const { key } of listObjects(origin, { compress: false })) return encodePath(key);
  return '/';
}

const commandOf = (...words: string[]): string => words.map(shellWord).join(' ');

/** Lines that each end in a command, which runs as it is printed. */
export async function tryLines(
  site: RunningSite,
  { url: listening, adminUrl }: Pick<Server, 'url' | 'adminUrl'>,
): Promise<string[]> {
  const { spec, padding, name, config } = site.options;
  const { url, curl, audit } = accessTo(site, listening);
  const observation = site.scheduler.status().evaluations?.gzip.observation;
  const fetch = commandOf(...curl, url + (await samplePath(spec, observation).catch(() => '/')));
  if (!padding.recordBlock)
    return [`Try: curl --compressed -sS -o /dev/null -w '%{size_download} bytes on the wire\\n' ${fetch}`];

  // curl cannot see padding that TLS has already dropped, but audit can. Without pages, it needs a list of the objects.
  let measure = commandOf('sizeveil', 'audit', url, ...audit);
  if (observation && !observation.scenarios.arrival && !isAppSpec(spec)) {
    const list = `${adminUrl}/catalog.csv${name === undefined ? '' : `?site=${encodeURIComponent(name)}`}`;
    const token = config.adminToken === undefined ? [] : ['-H', 'Authorization: Bearer ADMIN_TOKEN'];
    measure = `${commandOf('curl', '-fsS', ...token, list)} | ${measure} --catalog /dev/stdin`;
  }
  return [`Try: curl -sSI ${fetch}`, `To measure what an observer sees: ${measure}`];
}
