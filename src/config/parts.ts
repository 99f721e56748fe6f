import { resolve } from 'node:path';
import { messageOf } from '../errors.js';
import type { PaddingOptions } from '../padder/options.js';
import type { SchedulerOptions } from '../scheduler/scheduler.js';
import { resolveSettings, type Settings } from '../scheme/settings.js';
import type { StoreSpec } from '../store/spec.js';
import type { SharedConfig } from './options.js';
import { badConfig } from './validate.js';

function settingsOf({ mode, algorithm, maxFactor, slack, budget }: SharedConfig): Settings {
  try {
    return resolveSettings({ mode, algorithm, maxFactor, slack, budget });
  } catch (error) {
    throw badConfig(messageOf(error));
  }
}

function storeOf({ redis, redisCa, redisPrefix, stateDir }: SharedConfig): StoreSpec {
  if (redis !== undefined) return { kind: 'redis', url: redis, caFile: redisCa, prefix: redisPrefix };
  return stateDir === undefined ? { kind: 'memory' } : { kind: 'file', directory: resolve(stateDir) };
}

export function schedulerOptionsOf(config: SharedConfig): Omit<SchedulerOptions, 'log' | 'origin'> {
  return {
    settings: settingsOf(config),
    compress: config.compress,
    catalog: config.catalog,
    store: storeOf(config),
    learn: config.learn,
    intervalMs: config.interval,
    halfLifeMs: config.halfLife,
    minGainBits: config.minGain,
    maxObjects: config.maxObjects,
  };
}

export function paddingOptionsOf(config: SharedConfig): PaddingOptions {
  if (config.maxBodyBuffer > config.maxBuffer) throw badConfig('max-body-buffer must not exceed max-buffer');
  const { position, compress, inFormat, unpadded, headLength, maxBodyBuffer, maxBuffer, sendTimeout } = config;
  return { position, compress, inFormat, unpadded, headLength, maxBodyBuffer, maxBuffer, sendTimeout };
}
