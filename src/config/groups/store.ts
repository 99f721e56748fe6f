import { resolve } from 'node:path';
import type { StoreSpec } from '../../store/spec.js';
import { text } from '../fields.js';
import { option, type ValuesOf } from '../option.js';

/** A list of Sentinels is no URL to a parser, so the store checks the rest. */
const redisUrl = text.regex(
  /^\s*rediss?(?:\+sentinel)?:\/\//i,
  'expected a URL that starts with redis:// or rediss://, or with redis+sentinel:// or rediss+sentinel://',
);

export const STORE_OPTIONS = {
  stateDir: option(text, 'folder', 'where the padded sizes and the learned popularity are kept'),
  redis: option(redisUrl, 'url', 'share them among servers through Redis, Redis Cluster or Sentinel instead'),
  redisCa: option(text, 'file', "the authority that signed Redis's certificate"),
  redisPrefix: option(text, 'name', 'keeps deployments apart on one Redis', 'sizeveil'),
};

export function storeOf({ redis, redisCa, redisPrefix, stateDir }: ValuesOf<typeof STORE_OPTIONS>): StoreSpec {
  if (redis !== undefined) return { kind: 'redis', url: redis, caFile: redisCa, prefix: redisPrefix };
  return stateDir === undefined ? { kind: 'memory' } : { kind: 'file', directory: resolve(stateDir) };
}
