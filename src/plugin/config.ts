import { ORIGIN_OPTIONS, readOriginCa } from '../config/groups/origin.js';
import { url } from '../config/fields.js';
import { option, type ValuesOf } from '../config/option.js';
import { SHARED_OPTIONS } from '../config/options.js';
import { badConfig, validate, type Given } from '../config/validate.js';
import { parseOrigin, type HttpSpec } from '../origin/spec.js';
import type { SizeveilOptions } from './options.js';

const { originCa, originTimeout, preserveHost } = ORIGIN_OPTIONS;
const PLUGIN_OPTIONS = {
  ...SHARED_OPTIONS,
  upstream: option(url('http', 'https'), 'url', 'the server to proxy'),
  originCa,
  originTimeout,
  preserveHost,
};

export type PluginConfig = ValuesOf<typeof PLUGIN_OPTIONS>;

/** What `register` itself takes. */
const FASTIFY_OPTIONS = new Set(['prefix', 'logLevel', 'logSerializers']);
const SOLVER_OPTIONS = [
  'mode',
  'algorithm',
  'maxFactor',
  'slack',
  'budget',
  'crowd',
  'catalog',
  'crawl',
  'stateDir',
  'redis',
] as const;
const UPSTREAM_OPTIONS = ['proxy', 'crawl', 'originCa', 'originTimeout', 'preserveHost'] as const;

export function configOf(options: SizeveilOptions): PluginConfig {
  const { ladder, random, catalog, proxy, ...rest } = options;
  if (random !== undefined && typeof random !== 'function')
    throw badConfig('sizeveil option random: expected a function');
  if (ladder !== undefined) {
    if (!(ladder.rungs instanceof Float64Array))
      throw badConfig('sizeveil option ladder: expected what solve() returns');
    const clash = SOLVER_OPTIONS.find((name) => options[name] !== undefined);
    if (clash) throw badConfig(`sizeveil option ${clash}: a fixed ladder leaves nothing to solve`);
  }
  if (proxy !== undefined && (typeof proxy !== 'object' || proxy === null || 'upstream' in proxy)) {
    throw badConfig(
      "sizeveil option proxy: expected @fastify/http-proxy's options, with upstream beside them and not among them",
    );
  }
  const stray = options.upstream === undefined && UPSTREAM_OPTIONS.find((name) => options[name]);
  if (stray) throw badConfig(`sizeveil option ${stray}: it needs the option upstream`);

  const given = new Map<string, Given>();
  for (const [name, value] of Object.entries({ ...rest, catalog: Array.isArray(catalog) ? undefined : catalog })) {
    if (value !== undefined && !FASTIFY_OPTIONS.has(name)) given.set(name, { value, where: `sizeveil option ${name}` });
  }
  return validate(PLUGIN_OPTIONS, given);
}

/** The upstream, with the prefix that requests are rewritten to. */
export function upstreamSpecOf({ upstream, originCa }: PluginConfig, { proxy }: SizeveilOptions): HttpSpec | undefined {
  if (upstream === undefined) return undefined;
  const address = proxy?.rewritePrefix ? new URL(proxy.rewritePrefix, upstream).href : upstream;
  return parseOrigin(address, { ca: readOriginCa(originCa) }) as HttpSpec;
}
