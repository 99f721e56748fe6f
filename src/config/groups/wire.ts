import type { Headers } from '../../http/headers.js';
import { openOrigin } from '../../origin/open.js';
import { isAppSpec, type OriginSpec } from '../../origin/spec.js';
import { defaultHeadLength } from '../../padder/deciding/head-length.js';
import type { PaddingOptions } from '../../padder/options.js';
import { bytes, duration, GIB, KIB, onOrOff, oneOf, text } from '../fields.js';
import { option, type ValuesOf } from '../option.js';
import { badConfig } from '../validate.js';
import { type SCHEME_OPTIONS, settingsOf } from './scheme.js';
import { modeOf } from '../../scheme/settings.js';

export const WIRE_OPTIONS = {
  position: option(
    oneOf(['edge', 'cdn']),
    'position',
    'edge if clients connect to sizeveil itself; cdn if a CDN or proxy in front handles HTTPS',
    'edge',
  ),
  tlsPadding: option(onOrOff, '', 'put the padding inside TLS 1.3, where clients never see it', 'true'),
  compress: option(onOrOff, '', 'gzip compressible types before padding', 'true'),
  inFormat: option(
    onOrOff,
    '',
    'as a last resort, put padding inside files of known formats; this changes their bytes',
    'false',
  ),
  unpadded: option(oneOf(['serve', 'refuse']), 'action', 'serve or refuse a response that cannot be padded', 'serve'),
  headLength: option(
    bytes(256, 64 * KIB),
    'bytes',
    'the headers of every response are padded to this length (1024; for a folder or a bucket, the least that fits)',
  ),
  hold: option(duration(1), 'duration', 'how long a body of unknown length is held back, to learn its size', '1s'),
  maxBodyBuffer: option(bytes(KIB, GIB), 'bytes', 'the longest body of unknown length that is held back', '32MiB'),
  maxBuffer: option(
    bytes(KIB, 1024 * GIB),
    'bytes',
    'the most memory for bodies that are held back, over all requests',
    '128MiB',
  ),
  coverPrefix: option(
    text.regex(/^(?:\/[\w.~%-]+)+$/, 'expected a path such as /docs, with no slash at its end'),
    'path',
    'with --cover-requests and --position cdn: the path under which the proxy in front mounts this site',
  ),
  sendTimeout: option(duration(100), 'duration', 'a client that reads nothing for this long is cut off', '2m'),
};

type Config = ValuesOf<typeof WIRE_OPTIONS & typeof SCHEME_OPTIONS> & { readonly coverRequests: boolean };

export const wantsRecordPadding = ({ tlsPadding, position }: Config): boolean => tlsPadding && position === 'edge';

/** `longestHeaders` is set where we write the origin's heads. */
export function paddingOptionsOf(config: Config, longestHeaders?: Headers): PaddingOptions {
  const { position, compress, inFormat, unpadded, hold, maxBodyBuffer, maxBuffer, sendTimeout, coverRequests } = config;
  if (maxBodyBuffer > maxBuffer) throw badConfig('max-body-buffer must not exceed max-buffer');
  const perRequest = modeOf(settingsOf(config).algorithm) === 'per-request';
  const headLength = config.headLength ?? defaultHeadLength(longestHeaders, config, perRequest);
  return {
    position,
    compress,
    inFormat,
    unpadded,
    headLength,
    hold,
    maxBodyBuffer,
    maxBuffer,
    sendTimeout,
    coverRequests,
    coverPrefix: config.coverPrefix,
  };
}

/** What `serve` would send for this origin with no further flag. */
export async function plannedHeadLength(spec: OriginSpec | undefined, coverRequests: boolean): Promise<number> {
  const origin = spec && !isAppSpec(spec) ? await openOrigin(spec, { timeoutMs: 1 }) : undefined;
  await origin?.close?.();
  return defaultHeadLength(origin?.longestHeaders, { position: 'edge', coverRequests }, false);
}
