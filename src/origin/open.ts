import { withAddedHeaders } from './added-headers.js';
import { folderOrigin } from './folder/folder.js';
import { httpOrigin } from './http/http.js';
import type { Origin, OriginOptions } from './origin.js';
import type { OriginSpec } from './spec.js';

async function openKind(spec: OriginSpec, options: OriginOptions): Promise<Origin> {
  if (spec.kind === 'http') return httpOrigin(spec, options);
  // The SDK is slow to load and large, so only a bucket pays for it.
  if (spec.kind === 's3') return (await import('./s3/s3.js')).s3Origin(spec, options);
  return folderOrigin(spec, options);
}

export async function openOrigin(spec: OriginSpec, options: OriginOptions): Promise<Origin> {
  const warned = new Set<string>();
  const warn = (message: string): void => {
    if (!warned.has(message)) options.warn?.(message);
    warned.add(message);
  };
  const origin = await openKind(spec, { ...options, warn });
  return options.responseHeaders ? withAddedHeaders(origin, options.responseHeaders) : origin;
}
