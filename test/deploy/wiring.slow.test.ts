import { CreateBucketCommand, PutBucketPolicyCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { eventually, makeFolder, noise, PROJECT_ROOT } from '../support/basics.js';
import { makeCertificate } from '../support/certificate.js';
import { GZIP, rawGet } from '../support/client.js';
import { startOrigin } from '../support/origin.js';
import { lacks } from '../support/programs.js';
import { RADOSGW_PROGRAMS, startRadosgw } from '../support/programs/radosgw.js';
import { startRedis } from '../support/programs/redis.js';
import { tappedClient } from '../support/observing/secure.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const read = (name) => readFileSync(join(PROJECT_ROOT, name), 'utf8');
const runNode = (args, env) => promisify(execFile)(process.execPath, args, { env: { ...process.env, ...env } });
const keysOf = ({ accessKeyId, secretAccessKey }) => ({
  AWS_ACCESS_KEY_ID: accessKeyId,
  AWS_SECRET_ACCESS_KEY: secretAccessKey,
});

describe.skipIf(lacks('redis-server', ...RADOSGW_PROGRAMS))('with a real bucket', () => {
  let store;
  beforeAll(async () => void (store = await startRadosgw()));
  afterAll(() => store?.stop());

  it("runs docker-compose.yml's seed and replicas, which send the same padded copies", async () => {
    const { services } = parse(read('docker-compose.yml'), { merge: true });
    const redis = await untilTestEnds(startRedis());
    const local = { ...keysOf(store.credentials), SIZEVEIL_S3_ENDPOINT: store.endpoint, SIZEVEIL_REDIS: redis.url };
    const envOf = ({ environment }) =>
      Object.fromEntries(Object.entries(environment).map(([name, value]) => [name, local[name] ?? value]));

    const [script, mountedAt] = services.seed.volumes[0].split(':');
    expect(services.seed.entrypoint).toEqual(['node', mountedAt]);
    await runNode([join(PROJECT_ROOT, script)], envOf(services.seed));
    const starting = [services['replica-1'], services['replica-2']].map((service) =>
      startServe([], { env: envOf(service) }),
    );
    const replicas = await Promise.all(starting.map(untilTestEnds));

    const lengths = new Set();
    for (let index = 30; index < 50; index++) {
      const [one, other] = await Promise.all(
        replicas.map(({ url }) => rawGet(`${url}/sample-${index}.bin`, { headers: GZIP })),
      );
      expect(one.body.length).toBe(Math.round(20_000 * 1.03 ** index));
      expect(one.wire.equals(other.wire)).toBe(true);
      lengths.add(one.total);
    }
    // Four neighbours fit in one window.
    expect(lengths.size).toBeLessThanOrEqual(6);
  });

  it('lists and serves a prefix with the rights of config/s3-policy.json alone', async () => {
    const { endpoint, credentials } = store;
    const owner = new S3Client({
      endpoint,
      credentials,
      region: 'us-east-1',
      forcePathStyle: true,
      requestChecksumCalculation: 'WHEN_REQUIRED',
    });
    const policy = JSON.parse(
      read('config/s3-policy.json').replaceAll('BUCKET', 'site').replaceAll('PREFIX', 'public'),
    );
    for (const statement of policy.Statement) statement.Principal = { AWS: ['arn:aws:iam:::user/reader'] };
    const reader = await store.addUser('reader');
    await owner.send(new CreateBucketCommand({ Bucket: 'site' }));
    await owner.send(new PutBucketPolicyCommand({ Bucket: 'site', Policy: JSON.stringify(policy) }));
    for (const Key of ['public/a.bin', 'public/b.bin', 'private/c.bin']) {
      await owner.send(new PutObjectCommand({ Bucket: 'site', Key, Body: noise(5000) }));
    }
    owner.destroy();

    const proxy = await untilTestEnds(
      startServe(['--origin', 's3://site/public', '--s3-endpoint', endpoint], { env: keysOf(reader) }),
    );
    expect((await rawGet(`${proxy.url}/a.bin`)).body).toEqual(noise(5000));
    await eventually(async () => (await proxy.status()).evaluations, 'the evaluation');
    expect(await proxy.status()).toMatchObject({ warnings: [], evaluations: { identity: { objects: 2 } } });
  });
});

describe.skipIf(lacks('redis-server', 'openssl'))('the Kubernetes sidecar', () => {
  it("pads its app over TLS, and answers its probes and the image's health check", async () => {
    const [deployment] = parseAllDocuments(read('config/kubernetes.yaml')).map((document) => document.toJS());
    const sidecar = deployment.spec.template.spec.containers.find(({ name }) => name === 'sizeveil');
    const folder = makeFolder();
    onTestFinished(folder.remove);
    const { certFile, keyFile, cert } = makeCertificate(folder.path);
    const app = await untilTestEnds(startOrigin((_, response) => response.end(noise(50_000))));
    const secrets = { redis: (await untilTestEnds(startRedis())).url, 'admin-token': 'a-token-for-this-test' };
    const local = { 'http://127.0.0.1:3000': app.url, '/etc/tls/tls.crt': certFile, '/etc/tls/tls.key': keyFile };
    const args = sidecar.args.slice(1).map((arg) => arg.replace(/(?<==).*/, (value) => local[value] ?? value));
    const env = Object.fromEntries(
      sidecar.env.map(({ name, valueFrom }) => [name, secrets[valueFrom.secretKeyRef.key]]),
    );
    const proxy = await untilTestEnds(startServe(args, { env }));

    const client = await untilTestEnds(tappedClient(proxy.url, cert));
    const { body, records } = await client.get('/page', { headers: GZIP });
    expect(body.equals(noise(50_000))).toBe(true);
    expect(records.reduce((sum, length) => sum + length)).toBeGreaterThan(51_500);
    for (const { httpGet } of [sidecar.readinessProbe, sidecar.livenessProbe]) {
      expect((await fetch(proxy.adminUrl + httpGet.path)).status).toBe(200);
    }

    await app.stop();
    const statusAt = async ({ httpGet }) => (await fetch(proxy.adminUrl + httpGet.path)).status;
    await eventually(async () => (await statusAt(sidecar.readinessProbe)) === 503, 'the pod to be unready');
    expect(await statusAt(sidecar.livenessProbe)).toBe(200);
    app.server.listen(new URL(app.url).port, '127.0.0.1');
    await eventually(async () => (await statusAt(sidecar.readinessProbe)) === 200, 'the pod to be ready again');

    const [, ...check] = JSON.parse(/^HEALTHCHECK .*\n\s*CMD (.*)/m.exec(read('Dockerfile'))[1]);
    const adminPort = { SIZEVEIL_ADMIN_PORT: new URL(proxy.adminUrl).port };
    await runNode(check, adminPort);
    await proxy.stop();
    await expect(runNode(check, adminPort)).rejects.toMatchObject({ code: 1 });
  });
});
