import type { PaddingOptions } from '../../padder/options.js';
import { bytes, duration, GIB, KIB, onOrOff, oneOf } from '../fields.js';
import { option, type ValuesOf } from '../option.js';
import { badConfig } from '../validate.js';

export const WIRE_OPTIONS = {
  position: option(oneOf(['edge', 'cdn']), 'position', 'edge, or cdn when a proxy in front ends TLS', 'edge'),
  compress: option(onOrOff, '', 'gzip compressible types before padding', 'true'),
  inFormat: option(onOrOff, '', 'as a last resort, pad inside known formats; this changes the bytes', 'false'),
  unpadded: option(oneOf(['serve', 'refuse']), 'action', 'serve or refuse what no carrier can pad', 'serve'),
  headLength: option(bytes(256, 64 * KIB), 'bytes', 'every head is filled to this length', '1024'),
  maxBodyBuffer: option(bytes(KIB, GIB), 'bytes', 'the longest body of unknown length that is padded', '32MiB'),
  maxBuffer: option(bytes(KIB, 1024 * GIB), 'bytes', 'the cap on bodies held whole, across all requests', '128MiB'),
  sendTimeout: option(duration(100), 'duration', 'a client that takes no piece for this long is cut off', '2m'),
};

export function paddingOptionsOf(config: ValuesOf<typeof WIRE_OPTIONS>): PaddingOptions {
  if (config.maxBodyBuffer > config.maxBuffer) throw badConfig('max-body-buffer must not exceed max-buffer');
  const { position, compress, inFormat, unpadded, headLength, maxBodyBuffer, maxBuffer, sendTimeout } = config;
  return { position, compress, inFormat, unpadded, headLength, maxBodyBuffer, maxBuffer, sendTimeout };
}
