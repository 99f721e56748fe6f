import { ListObjectsV2Command, type _Object } from '@aws-sdk/client-s3';
import { decodePath, escapesRoot } from '../../http/target.js';
import type { ListedObject } from '../origin.js';
import { s3Client } from './client.js';
import type { S3Spec } from '../spec.js';

const PAGE_TIMEOUT_MS = 60_000;
const ARCHIVE_CLASSES = new Set(['GLACIER', 'DEEP_ARCHIVE']);

/** An archived object cannot be read, so it is no cover for the others. */
function isArchived(object: _Object): boolean {
  return ARCHIVE_CLASSES.has(object.StorageClass ?? '') && object.RestoreStatus?.RestoreExpiryDate === undefined;
}

export async function* listBucket(spec: S3Spec): AsyncGenerator<ListedObject> {
  const client = await s3Client(spec);
  try {
    let token: string | undefined;
    let attributes: ['RestoreStatus'] | undefined;
    for (let truncated = true; truncated;) {
      // XML cannot hold every key, hence the URL encoding.
      const input = {
        Bucket: spec.bucket,
        Prefix: spec.prefix,
        EncodingType: 'url',
        ContinuationToken: token,
        OptionalObjectAttributes: attributes,
      } as const;
      const abortSignal = AbortSignal.timeout(PAGE_TIMEOUT_MS);
      const page = await client.send(new ListObjectsV2Command(input), { abortSignal });
      // A store tells of restored copies only when asked, and one without archives may refuse the question.
      if (!attributes && page.Contents?.some(isArchived)) {
        attributes = ['RestoreStatus'];
        continue;
      }
      for (const object of page.Contents ?? []) {
        const listed = object.Key ?? '';
        // AWS writes a space as a plus, and radosgw as %20. Both escape a real plus.
        const name = page.EncodingType === 'url' ? decodePath(listed.replaceAll('+', ' ')) : listed;
        const key = `/${name.slice(spec.prefix.length)}`;
        if (!key.endsWith('/') && !escapesRoot(key) && !isArchived(object))
          yield { key, size: object.Size ?? 0, version: object.ETag };
      }
      truncated = page.IsTruncated === true;
      if (truncated && (page.NextContinuationToken ?? token) === token) {
        throw new Error('the listing is cut short, with no token for its next page');
      }
      token = page.NextContinuationToken;
    }
  } finally {
    client.destroy();
  }
}
