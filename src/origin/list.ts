import { messageOf, SizeveilError } from '../errors.js';
import { listFolder } from './folder/listing.js';
import type { ListedObject } from './origin.js';
import { describeOrigin, type FolderSpec, type OriginSpec, type S3Spec } from './spec.js';

export function listingFailure(spec: OriginSpec, cause: unknown): SizeveilError {
  if (cause instanceof SizeveilError) return cause;
  const reason = messageOf(cause) || ((cause as NodeJS.ErrnoException).code ?? (cause as Error).name);
  const message = `cannot ${spec.kind === 'http' ? 'crawl' : 'list'} ${describeOrigin(spec)}: ${reason}`;
  return new SizeveilError('SIZEVEIL_ORIGIN_FAILED', message, { cause });
}

/** Every object that the origin would serve. */
export async function* listObjects(
  spec: FolderSpec | S3Spec,
  options: { readonly compress: boolean },
): AsyncGenerator<ListedObject> {
  try {
    if (spec.kind === 'folder') yield* listFolder(spec, options.compress);
    else yield* (await import('./s3/listing.js')).listBucket(spec);
  } catch (cause) {
    throw listingFailure(spec, cause);
  }
}
