import { withAddedHeaders } from './added-headers.js';
import type { Origin, OriginOptions } from './origin.js';
import type { OriginSpec } from './spec.js';

/** Each kind's libraries take megabytes, so only the one in use is loaded. */
async function openKind(spec: OriginSpec, options: OriginOptions): Promise<Origin> {
  if (spec.kind === 'http') return (await import('./http/http.js')).httpOrigin(spec, options);
  if (spec.kind === 's3') return (await import('./s3/s3.js')).s3Origin(spec, options);
  return (await import('./folder/folder.js')).folderOrigin(spec, options);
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
