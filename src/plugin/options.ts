import type httpProxy from '@fastify/http-proxy';
import { text } from '../config/fields.js';
import { ORIGIN_OPTIONS, originSpecOf } from '../config/groups/origin.js';
import { option, type ValuesOf } from '../config/option.js';
import { SHARED_OPTIONS } from '../config/options.js';
import { validate } from '../config/validate.js';
import {
  badOption,
  configOf,
  type EmbeddedConfig,
  type EmbeddedOptions,
  type OptionsFor,
} from '../embedded/options.js';
import type { HttpSpec } from '../origin/spec.js';

const { originCa, originServerName, originTimeout, preserveHost } = ORIGIN_OPTIONS;
const UPSTREAM_OPTIONS = {
  upstream: option(
    text.regex(/^(?:https?:\/\/|unix:)/i, 'expected a URL that starts with http://, https:// or unix:'),
    'url',
    'the server to proxy, through @fastify/http-proxy',
  ),
  originCa,
  originServerName,
  originTimeout,
  preserveHost,
};
type UpstreamConfig = ValuesOf<typeof UPSTREAM_OPTIONS>;

type WithoutUpstream<Options> = Options extends unknown ? Omit<Options, 'upstream'> : never;
/** The options of @fastify/http-proxy. */
export type ProxyOptions = WithoutUpstream<Parameters<typeof httpProxy>[1]>;

export interface SizeveilOptions extends EmbeddedOptions, OptionsFor<UpstreamConfig> {
  proxy?: ProxyOptions;
}

export type PluginConfig = EmbeddedConfig & UpstreamConfig;

/** Fastify's `register` takes the first three, and @fastify/http-proxy checks the last. */
const NOT_OURS = { prefix: undefined, logLevel: undefined, logSerializers: undefined, proxy: undefined };

export function pluginConfigOf(options: SizeveilOptions): PluginConfig {
  const { proxy, upstream } = options;
  if (proxy !== undefined && (typeof proxy !== 'object' || proxy === null || 'upstream' in proxy))
    throw badOption('proxy', "expected @fastify/http-proxy's options, with upstream beside them and not among them");
  const needUpstream = ['proxy', 'crawl', ...Object.keys(UPSTREAM_OPTIONS)] as (keyof SizeveilOptions)[];
  const stray = upstream === undefined && needUpstream.find((name) => options[name]);
  if (stray) throw badOption(stray, 'it needs the option upstream');
  return configOf({ ...SHARED_OPTIONS, ...UPSTREAM_OPTIONS }, { ...options, ...NOT_OURS });
}

/** The upstream, with the prefix that requests are rewritten to. */
export function upstreamSpecOf(config: PluginConfig, { proxy }: SizeveilOptions): HttpSpec | undefined {
  if (config.upstream === undefined) return undefined;
  const spec = originSpecOf({ ...validate(ORIGIN_OPTIONS, new Map()), ...config, origin: config.upstream }) as HttpSpec;
  return proxy?.rewritePrefix ? { ...spec, url: new URL(proxy.rewritePrefix, spec.url).href.replace(/\/$/, '') } : spec;
}
