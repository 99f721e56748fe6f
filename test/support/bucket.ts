import { sha256 } from './basics.js';
import { startOrigin } from './origin.js';

/** Just enough of S3 to list and fetch `objects`, by plain key, in a bucket named `site`. It checks no signature. */
export async function startBucket(objects) {
  const etagOf = (key) => `"${sha256(objects[key])}"`;
  const server = await startOrigin(({ url }, response) => {
    const key = url.replace(/^\/site\/?|\?.*/g, '');
    if (url.includes('list-type')) {
      const rows = Object.entries(objects).map(
        ([name, { length }]) =>
          `<Contents><Key>${name}</Key><Size>${length}</Size><ETag>${etagOf(name)}</ETag></Contents>`,
      );
      response.end(`<ListBucketResult><IsTruncated>false</IsTruncated>${rows.join('')}</ListBucketResult>`);
    } else if (key in objects) {
      response.writeHead(200, { 'content-length': objects[key].length, etag: etagOf(key) }).end(objects[key]);
    } else response.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
  });
  return {
    ...server,
    flags: ['--origin', 's3://site', '--s3-endpoint', server.url, '--s3-region', 'us-east-1'],
    env: { AWS_ACCESS_KEY_ID: 'test', AWS_SECRET_ACCESS_KEY: 'test' },
  };
}
