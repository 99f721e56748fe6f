import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { listObjects } from '../../../src/origin/list.js';
import { openOrigin } from '../../../src/origin/open.js';
import { CLI, makeFolder } from '../../support/basics.js';
import { makeCertificate } from '../../support/certificate.js';
import { askOrigin, startOrigin } from '../../support/origin.js';
import { startServe } from '../../support/serve.js';

const errorOf = (code, rest = '') => `<Error><Code>${code}</Code>${rest}</Error>`;
const itemOf = (key, rest = '') => `<Contents><Key>${key}</Key><Size>5</Size>${rest}</Contents>`;
const regionOf = ({ headers }) => headers.authorization.split('/')[2];

let folder;
beforeEach(() => {
  folder = makeFolder();
  vi.stubEnv('AWS_ACCESS_KEY_ID', undefined);
  vi.stubEnv('AWS_REGION', undefined);
  vi.stubEnv('AWS_PROFILE', 'site');
  vi.stubEnv('AWS_CONFIG_FILE', folder.write('config', '[profile site]\nregion = home-1\n'));
  vi.stubEnv(
    'AWS_SHARED_CREDENTIALS_FILE',
    folder.write('keys', '[site]\naws_access_key_id=K\naws_secret_access_key=s\n'),
  );
});
afterEach(() => {
  vi.unstubAllEnvs();
  folder.remove();
});

async function bucketOf(handler, options) {
  const store = await startOrigin(handler);
  const spec = { kind: 's3', bucket: 'store', prefix: '', endpoint: store.url };
  const origin = await openOrigin(spec, { timeoutMs: 30_000, ...options });
  onTestFinished(() => Promise.all([origin.close(), store.stop()]));
  return { spec, ask: (path, request) => askOrigin(origin, path, request) };
}

describe('a store', () => {
  it.each([
    [301, { 'x-amz-bucket-region': 'far-2' }, errorOf('PermanentRedirect')],
    [400, {}, errorOf('AuthorizationHeaderMalformed', '<Region>far-2</Region>')],
  ])("is asked in the profile's region, until a %i names another", async (status, headers, text) => {
    const regions = [];
    const { ask } = await bucketOf((request, response) => {
      regions.push(regionOf(request));
      if (regionOf(request) === 'far-2') response.end('ok');
      else response.writeHead(status, headers).end(text);
    });
    for (const path of ['/a', '/b', '/c']) expect(String((await ask(path)).body)).toBe('ok');
    expect(regions).toEqual(['home-1', 'far-2', 'far-2', 'far-2']);
  });

  it.each([
    ['aws-chunked', undefined],
    ['gzip,aws-chunked', 'gzip'],
    ['aws-chunked, br', 'br'],
  ])('that keeps the encoding %s gives %s', async (kept, given) => {
    const { ask } = await bucketOf((_, response) => response.setHeader('content-encoding', kept).end('ok'));
    expect((await ask('/a')).headers['content-encoding']).toBe(given);
  });

  it('that says SlowDown gives 503, and a warning', async () => {
    const warn = vi.fn();
    const slow = (_, response) => response.writeHead(503, { 'retry-after': '1' }).end(errorOf('SlowDown'));
    const { ask } = await bucketOf(slow, { warn });
    expect(await ask('/a')).toMatchObject({ status: 503, headers: { 'retry-after': '1' } });
    expect(warn).toHaveBeenCalledOnce();
  });

  it('that sends a bare 304 has no policy of ours added to it', async () => {
    const handler = ({ headers }, response) =>
      response.writeHead(headers['if-none-match'] ? 304 : 200, { etag: '"a"' }).end();
    const { ask } = await bucketOf(handler, { cacheControl: 'public' });
    expect((await ask('/a')).headers['cache-control']).toBe('public');
    expect((await ask('/a', { headers: { 'if-none-match': '"a"' } })).headers).toEqual({ etag: '"a"' });
  });

  it('that hides missing keys behind 403 still has its pages found', async () => {
    const { ask } = await bucketOf(({ url }, response) =>
      /(about|404)\.html/.test(url) ? response.end('page') : response.writeHead(403).end(errorOf('AccessDenied')),
    );
    expect(await ask('/about')).toMatchObject({ status: 200, key: '/about.html' });
    expect(await ask('/gone')).toMatchObject({ status: 404, key: '/404.html' });
  });

  it('lists the archived objects that have been restored', async () => {
    const { spec } = await bucketOf(({ headers }, response) => {
      const asked = headers['x-amz-optional-object-attributes'] === 'RestoreStatus';
      const cold = (key, state) =>
        itemOf(
          key,
          `<StorageClass>GLACIER</StorageClass>${asked && state ? `<RestoreStatus>${state}</RestoreStatus>` : ''}`,
        );
      const items = [
        itemOf('warm'),
        cold('cold'),
        cold('thawing', '<IsRestoreInProgress>true</IsRestoreInProgress>'),
        cold('restored', '<RestoreExpiryDate>2100-01-01T00:00:00.000Z</RestoreExpiryDate>'),
      ];
      response.end(`<ListBucketResult>${items.join('')}</ListBucketResult>`);
    });
    const keys = [];
    for await (const { key } of listObjects(spec, {})) keys.push(key);
    expect(keys).toEqual(['/warm', '/restored']);
  });

  it('under a private authority is listed by serve and by plan', async () => {
    const { cert, key, certFile } = makeCertificate(folder.path);
    const listing = `<ListBucketResult>${itemOf('a')}${itemOf('b')}</ListBucketResult>`;
    const store = await startOrigin((_, response) => response.end(listing), { cert, key });
    onTestFinished(() => store.stop());
    const access = ['--s3-endpoint', store.url, '--origin-ca', certFile];
    const proxy = await startServe(['--origin', 's3://store', ...access]);
    onTestFinished(() => proxy.stop());
    expect((await proxy.status()).evaluations.identity.objects).toBe(2);
    const plan = await promisify(execFile)(process.execPath, [
      CLI,
      'plan',
      's3://store',
      ...access,
      '--algorithm',
      'pop',
      '--json',
    ]);
    expect(JSON.parse(plan.stdout).objects).toBe(2);
  });
});
