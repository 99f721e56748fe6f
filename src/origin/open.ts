import { realRoot } from './folder/paths.js';
import { folderOrigin } from './folder/folder.js';
import { httpOrigin } from './http/http.js';
import type { Origin, OriginOptions } from './origin.js';
import type { OriginSpec } from './spec.js';

export async function openOrigin(spec: OriginSpec, options: OriginOptions): Promise<Origin> {
  if (spec.kind === 'http') return httpOrigin(spec, options);
  // The SDK is slow to load and large, so only a bucket pays for it.
  if (spec.kind === 's3') return (await import('./s3/s3.js')).s3Origin(spec, options);
  await realRoot(spec.root);
  return folderOrigin(spec, options);
}
