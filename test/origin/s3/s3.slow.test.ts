import {
  CreateBucketCommand,
  DeleteObjectCommand,
  PutBucketCorsCommand,
  PutBucketPolicyCommand,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import pLimit from 'p-limit';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { encodePath } from '../../../src/catalog/key.js';
import { listObjects } from '../../../src/origin/list.js';
import { checkOrigin, openOrigin } from '../../../src/origin/open.js';
import { parseOrigin } from '../../../src/origin/spec.js';
import { startReader } from '../../docs/reader.js';
import { CLI, noise, PROJECT_ROOT } from '../../support/basics.js';
import { GZIP, rawGet } from '../../support/client.js';
import { askOrigin, startOrigin, unframed } from '../../support/origin.js';
import { lacks } from '../../support/programs.js';
import { RADOSGW_PROGRAMS, startRadosgw } from '../../support/programs/radosgw.js';
import { startServe } from '../../support/serve.js';
import { prose } from '../../support/site.js';

const ODD_KEYS = [
  'a b',
  'a+b',
  'a+b c',
  '100%',
  '%41',
  'a%2Fb',
  'x//y',
  '/lead',
  'år/日本語',
  'q?acl',
  'h#1',
  'a/./b',
  "i'(1)*",
  'a&b=<c>',
];
const OBJECTS = new Map(
  [...ODD_KEYS, ...Array.from({ length: 1_000 }, (_, index) => `bulk/${index}`)].map((key, index) => [
    key,
    noise(1_000 + index),
  ]),
);
const HEAD_LENGTH = ['--head-length', '1024'];
const limit = pLimit(8);
const eachObject = (task) => Promise.all([...OBJECTS].map((entry) => limit(task, entry)));
const DISPOSITION = Buffer.from('attachment; filename="år.pdf"').toString('latin1');
const environmentOf = ({ accessKeyId, secretAccessKey }) => ({
  AWS_ACCESS_KEY_ID: accessKeyId,
  AWS_SECRET_ACCESS_KEY: secretAccessKey,
});

describe.skipIf(lacks(...RADOSGW_PROGRAMS))('an S3 origin', () => {
  const Bucket = 'store';
  const large = noise(3_000_000);
  let gateway, client, proxy;
  const get = (path, options) => rawGet(proxy.url + path, options);
  const put = (Key, Body, rest) => client.send(new PutObjectCommand({ Bucket, Key, Body, ...rest }));
  const serve = (credentials) =>
    startServe(['--origin', 's3://store/pub lic', '--s3-endpoint', gateway.endpoint, '--no-learn', ...HEAD_LENGTH], {
      env: environmentOf(credentials),
    });

  beforeAll(async () => {
    gateway = await startRadosgw();
    const { endpoint, credentials } = gateway;
    client = new S3Client({
      endpoint,
      credentials,
      region: 'us-east-1',
      forcePathStyle: true,
      requestChecksumCalculation: 'WHEN_REQUIRED',
    });
    await client.send(new CreateBucketCommand({ Bucket }));
    await eachObject(([key, bytes]) => put(`pub lic/${key}`, bytes));
    await put('pub lic/folder/', '', { ContentLength: 0 });
    await put('pub lic/docs/index.html', 'docs', { ContentType: 'text/html' });
    await put('pub lic/large', large);
    await put('pub lic/encoded', gzipSync(prose(9_000)), { ContentEncoding: 'gzip', ContentType: 'text/plain' });
    for (const key of ['private', 'pub lic-2/private']) await put(key, 'secret');
    proxy = await serve(credentials);
  }, 240_000);

  afterAll(async () => {
    client?.destroy();
    await proxy?.stop();
    await gateway?.stop();
  });

  it('lists and serves a bucket of over 1,000 keys, whatever their letters', async () => {
    expect((await proxy.status()).evaluations.identity.objects).toBe(OBJECTS.size + 3);
    const lengths = await eachObject(async ([key, bytes]) => {
      const response = await get(encodePath(`/${key}`), { headers: GZIP });
      expect([key, response.status, response.body.equals(bytes)]).toEqual([key, 200, true]);
      return response.total;
    });
    expect(new Set(lengths).size).toBeLessThan(12);
    for (const key of ODD_KEYS) {
      const found = await fetch(`${proxy.adminUrl}/distribution?${new URLSearchParams({ key: `/${key}` })}`);
      expect([key, (await found.json()).size]).toEqual([key, OBJECTS.get(key).length]);
    }
  });

  it('is asked once for a fresh object with --cache, and to confirm one with no lifetime', async () => {
    const flags = ['--origin', 's3://store/kept', '--s3-endpoint', gateway.endpoint, '--cache', '8MiB'];
    const cached = await startServe(flags, { env: environmentOf(gateway.credentials) });
    onTestFinished(() => cached.stop());
    const texts = () =>
      Promise.all(
        ['fresh', 'plain', 'private'].map(async (key) => String((await rawGet(`${cached.url}/${key}`)).body)),
      );
    const putAll = (text) =>
      Promise.all([
        put('kept/fresh', text, { CacheControl: 'max-age=600' }),
        put('kept/plain', text),
        put('kept/private', text, { CacheControl: 'private, max-age=600' }),
      ]);
    await putAll('old');
    await texts().then(texts);
    expect((await cached.status()).traffic.cache).toMatchObject({ hits: 2, misses: 4 });
    await putAll('new');
    expect(await texts()).toEqual(['old', 'new', 'new']);
  });

  it('is planned from its listing', async () => {
    const args = [
      CLI,
      'plan',
      's3://store/pub lic/',
      '--s3-endpoint',
      gateway.endpoint,
      '--algorithm',
      'pop',
      '--json',
    ];
    const { stdout } = await promisify(execFile)(process.execPath, args, {
      env: { ...process.env, ...environmentOf(gateway.credentials) },
    });
    expect(JSON.parse(stdout).objects).toBe(OBJECTS.size + 3);
  });

  it('serves index pages, and an encoded object once', async () => {
    expect(String((await get('/docs/', { headers: GZIP })).body)).toBe('docs');
    expect(await get('/docs?a=b')).toMatchObject({ status: 301, headers: { location: '/docs/?a=b' } });
    expect((await get('/encoded', { headers: GZIP })).body).toEqual(prose(9_000));
  });

  it('answers HEAD, conditions and ranges', async () => {
    const [whole, head] = [await get('/large'), await get('/large', { method: 'HEAD' })];
    const { etag } = whole.headers;
    expect([unframed(head), head.headers['content-length']]).toEqual([unframed(whole), '3000000']);
    expect(await get('/large', { headers: { 'if-none-match': etag } })).toMatchObject({
      status: 304,
      headers: { etag },
    });
    const part = await get('/large', { headers: { range: 'bytes=1000000-', 'if-range': etag } });
    expect([part.status, part.body.equals(large.subarray(1_000_000))]).toEqual([206, true]);
    for (const range of ['bytes=1000000-', 'bytes=9000000-']) {
      for (const method of ['GET', 'HEAD'])
        expect((await get('/large', { method, headers: { range, 'if-range': '"older"' } })).status).toBe(200);
    }
    for (const resumed of [{}, { 'if-range': etag }]) {
      expect(await get('/large', { headers: { range: 'bytes=9000000-', ...resumed } })).toMatchObject({
        status: 416,
        headers: { 'content-range': 'bytes */3000000' },
      });
    }
  });

  it("answers with the bucket's own CORS", async () => {
    const rule = {
      AllowedOrigins: ['https://app.example'],
      AllowedMethods: ['GET'],
      AllowedHeaders: ['range'],
      ExposeHeaders: ['etag'],
      MaxAgeSeconds: 60,
    };
    await client.send(new PutBucketCorsCommand({ Bucket, CORSConfiguration: { CORSRules: [rule] } }));
    const asks = { 'access-control-request-method': 'GET', 'access-control-request-headers': 'range' };
    const corsOf = ({ status, headers }) => [
      status,
      Object.entries(headers)
        .filter(([name]) => name.startsWith('access-'))
        .sort(),
    ];
    for (const origin of ['https://app.example', 'https://other.example']) {
      const preflight = { method: 'OPTIONS', headers: { origin, ...asks } };
      const direct = await rawGet(`${gateway.endpoint}/store/pub%20lic/large`, preflight);
      expect(direct.status).toBe(origin.includes('app') ? 200 : 403);
      expect(corsOf(await get('/large', preflight))).toEqual(corsOf(direct));
    }
    for (const path of ['/docs/', '/docs', '/missing']) {
      expect((await get(path, { headers: { origin: 'https://app.example' } })).headers).toMatchObject({
        'access-control-allow-origin': 'https://app.example',
        'access-control-expose-headers': 'etag',
      });
    }
    for (const headers of [{}, { origin: 'https://other.example' }]) {
      const { vary, 'access-control-allow-origin': allowed } = (await get('/docs/', { headers })).headers;
      expect([vary, allowed]).toEqual(['Origin, Accept-Encoding', undefined]);
    }
  });

  it('serves a site with its own error page, or a fallback', async () => {
    const pages = { 'index.html': 'home', 'about.html': 'about', '404.html': 'sorry' };
    for (const [name, text] of Object.entries(pages)) await put(`site/${name}`, text, { ContentType: 'text/html' });
    for (const [name, value] of Object.entries(environmentOf(gateway.credentials))) vi.stubEnv(name, value);
    const spec = { kind: 's3', bucket: Bucket, prefix: 'site/', endpoint: gateway.endpoint };
    const [site, app] = await Promise.all(
      [{}, { fallback: '/index.html' }].map((rest) => openOrigin(spec, { timeoutMs: 30_000, ...rest })),
    );
    onTestFinished(() => void (vi.unstubAllEnvs(), site.close(), app.close()));
    const answer = (origin, path) =>
      askOrigin(origin, path).then(({ status, key, body }) => `${status} ${key} ${body}`);
    expect(await answer(site, '/about')).toBe('200 /about.html about');
    for (const path of ['/users/7', `/${'x'.repeat(1_015)}`])
      expect(await answer(site, path)).toBe('404 /404.html sorry');
    expect(await answer(app, '/users/7')).toBe('200 /index.html home');
    await client.send(new DeleteObjectCommand({ Bucket, Key: 'site/404.html' }));
    expect(await answer(site, '/users/7')).toBe('404 /users/7 404 Not Found\n');
  });

  it('lends its credentials for nothing but reading objects under the prefix', async () => {
    for (const path of ['/', '/?list-type=2', '/private', '//private', '/folder/'])
      expect((await get(path)).status).toBe(404);
    for (const path of ['/../private', '/%2e%2e/private']) expect((await get(path)).status).toBe(400);
    for (const query of ['acl', 'tagging']) expect((await get(`/a+b?${query}`)).body).toEqual(OBJECTS.get('a+b'));
    for (const query of ['versionId=x', 'v=1&partNumber=1', 'version%49d=x'])
      expect((await get(`/a+b?${query}`)).status).toBe(400);
    for (const method of ['PUT', 'DELETE', 'POST']) expect((await get('/a+b', { method })).status).toBe(405);
  });

  it('takes a path with /./ or // as a folder would, where no key is spelled so', async () => {
    for (const path of ['/bulk/./7', '/./bulk//7']) expect((await get(path)).body).toEqual(OBJECTS.get('bulk/7'));
  });

  it('says at start-up that anyone can read the bucket', () => {
    expect(proxy.output()).toMatch(
      /Anyone who can reach this server can read every object under s3:\/\/store\/pub lic/,
    );
  });

  it('is checked, and names a wrong bucket or secret', async () => {
    const check = (bucket, credentials = gateway.credentials) => {
      for (const [name, value] of Object.entries(environmentOf(credentials))) vi.stubEnv(name, value);
      return checkOrigin(parseOrigin(`s3://${bucket}`, { endpoint: gateway.endpoint }), { timeoutMs: 20_000 });
    };
    onTestFinished(() => vi.unstubAllEnvs());
    await check('store');
    await expect(check('absent')).rejects.toThrow(/s3:\/\/absent\/: NoSuchBucket/);
    await expect(check('store', { ...gateway.credentials, secretAccessKey: 'wrong' })).rejects.toThrow(
      /SignatureDoesNotMatch/,
    );
  });

  it('is planned, served and audited by the commands of its guide', async () => {
    await Promise.all(Array.from({ length: 12 }, (_, at) => put(`guide/${10 + at}.jpg`, noise(20_000 + 500 * at))));
    const { endpoint, credentials } = gateway;
    const edits = {
      's3://bucket/prefix': `s3://store/guide --s3-endpoint ${endpoint}`,
      'your-key': credentials.accessKeyId,
      'your-secret': credentials.secretAccessKey,
    };
    await (await startReader({ edits })).follow('docs/buckets.md', { except: /--preserve-host/ });
  });

  it('serves presigned URLs, and nothing else, by the recipe in the manual', async () => {
    const manual = readFileSync(join(PROJECT_ROOT, 'docs/buckets.md'), 'utf8').split('## Presigned URLs')[1];
    const flags = /^sizeveil serve (.*)$/m.exec(manual)[1].replace(/https?:\S+/, gateway.endpoint);
    const front = await startServe(flags.split(' '));
    onTestFinished(() => front.stop());
    const { host, hostname, port } = new URL(front.url);
    const signer = await client.config.signer({ name: 'sigv4', signingName: 's3', signingRegion: 'us-east-1' });
    const path = '/store/pub%20lic/large';
    const headers = { host, 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' };
    const { query } = await signer.presign(
      { method: 'GET', protocol: 'http:', hostname, port, path, headers },
      { expiresIn: 300 },
    );
    const signed = await rawGet(`${front.url}${path}?${new URLSearchParams(query)}`, { headers: GZIP });
    expect([signed.status, signed.body.equals(large), signed.wire.length > large.length]).toEqual([200, true, true]);
    for (const url of [path, `/store/private?${new URLSearchParams(query)}`])
      expect((await rawGet(front.url + url)).status).toBe(403);
  });

  it('gives a 502 and a warning for a wrong secret', async () => {
    const wrong = await serve({ ...gateway.credentials, secretAccessKey: 'wrong' });
    onTestFinished(() => wrong.stop());
    expect(await rawGet(`${wrong.url}/a+b`)).toMatchObject({ status: 502, headLength: 1_024 });
    expect(wrong.output()).toMatch(/cannot list s3:\/\/store/);
  });

  it('is served padded by a user who may not list it', async () => {
    const credentials = await gateway.addUser('reader');
    const Statement = [
      {
        Effect: 'Allow',
        Principal: { AWS: ['arn:aws:iam:::user/reader'] },
        Action: 's3:GetObject',
        Resource: 'arn:aws:s3:::store/*',
      },
    ];
    await client.send(
      new PutBucketPolicyCommand({ Bucket, Policy: JSON.stringify({ Version: '2012-10-17', Statement }) }),
    );
    const reader = await serve(credentials);
    onTestFinished(() => reader.stop());
    const responses = await Promise.all(['/bulk/1', '/bulk/2', '/missing'].map((path) => rawGet(reader.url + path)));
    expect(responses.map(({ status }) => status)).toEqual([200, 200, 403]);
    expect(responses[0].total).toBe(responses[1].total);
  });
});

describe("a store that answers as AWS's documentation says", () => {
  const credentials = environmentOf({ accessKeyId: 'KEY', secretAccessKey: 'secret' });

  it('is listed through short and empty pages, with plus for space, and without its archives', async () => {
    const item = (key, storage = 'STANDARD') =>
      `<Contents><Key>${key}</Key><Size>5</Size><StorageClass>${storage}</StorageClass></Contents>`;
    const more = (token) => `<IsTruncated>true</IsTruncated><NextContinuationToken>${token}</NextContinuationToken>`;
    const pages = [
      `${more(1)}<EncodingType>url</EncodingType>${item('a+b%2Bc')}${item('cold', 'GLACIER')}`,
      more(2),
      `<IsTruncated>false</IsTruncated>${item('not+encoded%20')}${item('instant', 'GLACIER_IR')}`,
    ];
    const store = await startOrigin((request, response) => {
      const page = new URL(request.url, 'http://store').searchParams.get('continuation-token') ?? 0;
      response.end(`<ListBucketResult>${pages[page]}</ListBucketResult>`);
    });
    onTestFinished(() => (vi.unstubAllEnvs(), store.stop()));
    for (const [name, value] of Object.entries(credentials)) vi.stubEnv(name, value);
    const keys = [];
    for await (const { key } of listObjects({ kind: 's3', bucket: 'store', prefix: '', endpoint: store.url }, {}))
      keys.push(key);
    expect(keys).toEqual(['/a b+c', '/not+encoded%20', '/instant']);
  });

  it("keeps a header's bytes, and gives a padded 504 when it hangs", async () => {
    const store = await startOrigin(({ url, socket }, response) => {
      if (url.includes('list-type')) response.end('<ListBucketResult/>');
      else if (url.includes('named'))
        socket.end(
          `HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Disposition: ${DISPOSITION}\r\nContent-Length: 0\r\n\r\n`,
          'latin1',
        );
    });
    const proxy = await startServe(
      ['--origin', 's3://store', '--s3-endpoint', store.url, '--origin-timeout', '2s', ...HEAD_LENGTH],
      {
        env: credentials,
      },
    );
    onTestFinished(() => Promise.all([proxy.stop(), store.stop()]));
    expect((await rawGet(`${proxy.url}/named`)).headers['content-disposition']).toBe(DISPOSITION);
    expect(await rawGet(`${proxy.url}/hangs`)).toMatchObject({ status: 504, headLength: 1_024 });
  });
});
