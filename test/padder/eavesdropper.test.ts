import { once } from 'node:events';
import http2 from 'node:http2';
import https from 'node:https';
import { gunzipSync, brotliDecompressSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { makeFolder, seededRandom } from '../support/basics.js';
import { makeCertificate } from '../support/certificate.js';
import { GZIP, rawGet } from '../support/client.js';
import { dribble, startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { mixedFiles } from '../support/site.js';
import { entropyOf, startTap } from '../support/observing/tap.js';

const files = mixedFiles();
const BROWSER = { 'accept-encoding': 'gzip, deflate, br' };

const CARRIERS = [
  { carriers: 'in TLS', flags: [] },
  { carriers: 'in HTTP', flags: ['--no-tls-padding', '--unpadded', 'refuse'] },
];

describe.each(CARRIERS)('an eavesdropper, with the padding $carriers', ({ flags }) => {
  const inTls = flags.length === 0;
  let site, secrets, tls, origin;
  const proxies = {};

  beforeAll(async () => {
    site = makeFolder(files);
    secrets = makeFolder();
    tls = makeCertificate(secrets.path);
    const random = seededRandom(1);
    origin = await startOrigin((request, response) => {
      const name = request.url.slice(1);
      const bytes = files[name] ?? Buffer.alloc(0);
      // Half the bodies come without a length, and the heads differ as much as the names do.
      if (bytes.length % 2) response.setHeader('content-length', bytes.length);
      response.setHeader('content-disposition', `inline; filename="${name}"`);
      dribble(response, bytes, random);
    });
    const catalog = secrets.write(
      'catalog.csv',
      Object.entries(files)
        .map(([name, bytes]) => `/${name},${bytes.length}\n`)
        .join(''),
    );
    const common = [
      '--no-learn',
      '--hold',
      '1m',
      ...flags,
      '--http2',
      '--tls-cert',
      tls.certFile,
      '--tls-key',
      tls.keyFile,
    ];
    proxies['a folder'] = await startServe(['--origin', site.path, ...common]);
    proxies['a slow origin'] = await startServe(['--origin', origin.url, '--catalog', catalog, ...common]);
  });

  afterAll(async () => {
    await Promise.all([...Object.values(proxies).map((proxy) => proxy.stop()), origin.stop()]);
    site.remove();
    secrets.remove();
  });

  async function recordsOfEachFile(proxy, connect) {
    const tap = await startTap(proxy.url);
    onTestFinished(tap.stop);
    const get = connect(tap.url);
    // These take the handshake, the session tickets and HTTP/2's settings with them.
    for (const warmUp of ['a', 'b']) await get(warmUp);
    tap.take();
    const records = [];
    for (const [name, bytes] of Object.entries(files)) {
      expect((await get(name)).equals(bytes)).toBe(true);
      records.push(tap.take());
    }
    return records;
  }

  const overHttp1 = (headers) => (url) => {
    const agent = new https.Agent({ keepAlive: true, ca: tls.cert });
    return async (name) => (await rawGet(`${url}/${name}`, { headers, agent })).body;
  };

  const overHttp2 = (url) => {
    const session = http2
      .connect(url, { ca: tls.cert, settings: { initialWindowSize: 2 ** 24 } })
      .on('error', () => {});
    session.once('connect', () => session.setLocalWindowSize(2 ** 30));
    return async (name) => {
      const stream = session.request({ ':path': `/${name}`, ...BROWSER });
      const [headers] = await once(stream, 'response');
      const decode = headers['content-encoding'] === 'br' ? brotliDecompressSync : gunzipSync;
      return decode(Buffer.concat(await stream.toArray()));
    };
  };

  /** TLS's blocks join the smallest rungs, so there the observer may learn less, but never tells a rung's files apart. */
  async function expectPredicted(proxy, encoding, observations) {
    const { current, unpaddedBits } = (await proxy.status()).evaluations[encoding];
    expect(current.mutualInformation).toBeLessThan(unpaddedBits - 1);
    const withRungs = [];
    for (const [index, name] of Object.keys(files).entries()) {
      const object = await (await fetch(`${proxy.adminUrl}/distribution?key=${name}`)).json();
      withRungs.push([(encoding === 'gzip' ? object.gzip : object).distribution[0].paddedSize, observations[index]]);
    }
    expect(entropyOf(inTls ? withRungs : observations)).toBeCloseTo(current.mutualInformation, 9);
  }

  describe.each(['a folder', 'a slow origin'])('of %s', (name) => {
    it.each([
      ['a gzip client', GZIP, 'gzip'],
      ['a browser', BROWSER, 'gzip'],
      ['an identity client', {}, 'identity'],
    ])("learns from %s's record lengths just what the scheme predicts", async (_, headers, encoding) => {
      const records = await recordsOfEachFile(proxies[name], overHttp1(headers));
      await expectPredicted(proxies[name], encoding, records);
    });

    it("learns no more from HTTP/2's totals", async () => {
      const records = await recordsOfEachFile(proxies[name], overHttp2);
      const totals = records.map((lengths) => lengths.reduce((sum, length) => sum + length));
      await expectPredicted(proxies[name], 'gzip', totals);
    });
  });

  it('cannot tell the carriers apart', async () => {
    const proxy = proxies['a slow origin'];
    expect(await recordsOfEachFile(proxy, overHttp1({}))).toEqual(await recordsOfEachFile(proxy, overHttp1(BROWSER)));
  });

  it.runIf(!inTls)(
    'sees an identity client on HTTP/2 sent back to HTTP/1.1, where bare responses are refused',
    async () => {
      const session = http2.connect(proxies['a folder'].url, { ca: tls.cert });
      onTestFinished(() => session.destroy());
      const stream = session.request({ ':path': `/${Object.keys(files)[0]}` });
      await once(stream, 'error');
      expect(stream.rstCode).toBe(http2.constants.NGHTTP2_HTTP_1_1_REQUIRED);
    },
  );
});
