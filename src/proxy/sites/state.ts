import { hash } from 'node:crypto';
import { accessSync, constants, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ServeValues } from '../../config/options.js';
import type { Site } from '../../config/sites.js';
import { messageOf } from '../../errors.js';
import { originIdentity, type OriginSpec } from '../../origin/spec.js';
import type { Log } from '../../padder/tally.js';

/** Outside any folder that is served. */
export const stateRoot = (): string =>
  join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'sizeveil');

/** One folder for each origin, and for each of several sites. */
export function defaultStateDir(origin: OriginSpec, site: string | undefined, log: Log): string | undefined {
  try {
    const folder = join(stateRoot(), hash('sha256', originIdentity(origin) + (site ?? '')).slice(0, 16));
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    accessSync(folder, constants.W_OK);
    return folder;
  } catch (error) {
    log.warn(`The scheme will not outlive this process: ${messageOf(error)}. Set --state-dir.`);
    return undefined;
  }
}

/** Each of several sites gets its own part of a state folder or a Redis prefix that it inherits. */
export function withOwnStore({ name, config, own }: Site): ServeValues {
  if (name === undefined) return config;
  const part = name.replace(/[^\w.-]/g, '_');
  return {
    ...config,
    stateDir: own.stateDir ?? (config.stateDir && join(config.stateDir, 'sites', part)),
    redisPrefix: own.redisPrefix ?? `${config.redisPrefix}:${name}`,
  };
}
