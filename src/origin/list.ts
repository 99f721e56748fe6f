import { messageOf, SizeveilError } from '../errors.js';
import { listFolder } from './folder/listing.js';
import type { ListedObject } from './origin.js';
import { describeOrigin, type FolderSpec, type S3Spec } from './spec.js';

/** Every object that the origin would serve. */
export async function* listObjects(
  spec: FolderSpec | S3Spec,
  options: { readonly compress: boolean },
): AsyncGenerator<ListedObject> {
  try {
    if (spec.kind === 'folder') yield* listFolder(spec, options.compress);
    else yield* (await import('./s3/listing.js')).listBucket(spec);
  } catch (cause) {
    if (cause instanceof SizeveilError) throw cause;
    const message = `cannot list ${describeOrigin(spec)}: ${messageOf(cause) || (cause as Error).name}`;
    throw new SizeveilError('SIZEVEIL_ORIGIN_FAILED', message, { cause });
  }
}
