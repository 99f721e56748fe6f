import type { OriginOptions } from '../../origin/origin.js';
import { type OriginSpec, parseOrigin } from '../../origin/spec.js';
import { duration, text, url } from '../fields.js';
import { option, type ValuesOf } from '../option.js';
import { badConfig, readFlagFile } from '../validate.js';

export const ORIGIN_OPTIONS = {
  origin: option(text, 'origin', 'a folder, http(s)://host/prefix or s3://bucket/prefix'),
  originCa: option(text, 'file', "the authority that signed the origin's certificate"),
  originTimeout: option(duration(100), 'duration', "the wait for the origin's head, and for each chunk", '60s'),
  cacheControl: option(
    text.regex(/^[ -~]+$/, 'must be printable ASCII'),
    'value',
    "Cache-Control for a folder's files, and a bucket's objects that have none",
  ),
  s3Endpoint: option(url('http', 'https'), 'url', 'for a store other than AWS'),
  s3Region: option(text, 'region', "the bucket's region"),
};

type Config = ValuesOf<typeof ORIGIN_OPTIONS>;

export function originSpecOf(config: Config): OriginSpec {
  if (config.origin === undefined)
    throw badConfig('--origin is needed: a folder, http(s)://host/prefix or s3://bucket/prefix');
  return parseOrigin(config.origin, { endpoint: config.s3Endpoint, region: config.s3Region });
}

export function originOptionsOf(config: Config): OriginOptions {
  const ca = config.originCa === undefined ? undefined : readFlagFile('origin-ca', config.originCa);
  return { timeoutMs: config.originTimeout, ca, cacheControl: config.cacheControl };
}
