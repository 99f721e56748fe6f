import { resolve } from 'node:path';
import type { StoreSpec } from '../../store/spec.js';
import { text, url } from '../fields.js';
import { option, type ValuesOf } from '../option.js';

export const STORE_OPTIONS = {
  stateDir: option(text, 'folder', 'where the scheme and the counts are kept'),
  redis: option(url('redis', 'rediss'), 'url', 'share them through Redis or Redis Cluster instead'),
  redisCa: option(text, 'file', "the authority that signed Redis's certificate"),
  redisPrefix: option(text, 'name', 'keeps deployments apart on one Redis', 'sizeveil'),
};

export function storeOf({ redis, redisCa, redisPrefix, stateDir }: ValuesOf<typeof STORE_OPTIONS>): StoreSpec {
  if (redis !== undefined) return { kind: 'redis', url: redis, caFile: redisCa, prefix: redisPrefix };
  return stateDir === undefined ? { kind: 'memory' } : { kind: 'file', directory: resolve(stateDir) };
}
