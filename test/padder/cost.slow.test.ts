import http from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openOrigin } from '../../src/origin/open.js';
import { parseOrigin } from '../../src/origin/spec.js';
import { makeFolder, noise, seededRandom } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { askOrigin, startOrigin } from '../support/origin.js';
import { makeSecrets, tappedClient } from '../support/observing/secure.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const random = seededRandom(5);
const FILES = Object.fromEntries(
  Array.from({ length: 120 }, (_, index) => [`${index}.png`, noise(Math.floor(300 * 60 ** random()))]),
);
FILES['0.png'] = noise(300);

const sum = (values) => values.reduce((total, value) => total + value, 0);

describe.each([
  ['over plain HTTP', false, []],
  // 996 bytes, and the 30 that this folder's ladder adds. The front's HTTP/2 then takes a quarter off the head.
  ['behind a front', false, ['--position', 'cdn'], 1_030],
  ['in TLS records', true, []],
  ['over TLS, in wrappers', true, ['--no-tls-padding']],
])('on a folder of small files, %s', (_, secure, flags, limit = 1_000) => {
  it(`300 bytes take under ${limit}, and the stated cost is what the wire adds`, async () => {
    const [site, tls] = [makeFolder(FILES), makeSecrets()];
    const agent = new http.Agent({ keepAlive: true });
    onTestFinished(() => (agent.destroy(), site.remove(), tls.remove()));
    const proxy = await untilTestEnds(
      startServe(['--origin', site.path, '--no-learn', ...(secure ? tls.flags : []), ...flags]),
    );
    // The same folder and heads, with no padder between them and the socket.
    const folder = await openOrigin(parseOrigin(site.path, {}), {});
    const direct = async ({ url }, response) => {
      const { headers, body } = await askOrigin(folder, url);
      response.writeHead(200, { ...headers, connection: 'keep-alive' }).end(body);
    };
    const plain = await untilTestEnds(startOrigin(direct, secure && { cert: tls.cert, key: tls.key }));
    async function bytesOfEach({ url }) {
      const client = secure && (await untilTestEnds(tappedClient(url, tls.cert)));
      const totals = [];
      for (const name of Object.keys(FILES)) {
        if (client)
          totals.push(sum((await client.get(`/${name}`, { headers: GZIP })).records.map((length) => length + 5)));
        else totals.push((await rawGet(`${url}/${name}`, { headers: GZIP, agent })).total);
      }
      return totals;
    }
    const [padded, bare] = [await bytesOfEach(proxy), await bytesOfEach(plain)];
    expect(padded[0]).toBeLessThan(limit);
    const { wholeMultiplier, bandwidthMultiplier } = (await proxy.status()).evaluations.gzip.current;
    expect(Math.abs(wholeMultiplier - sum(padded) / sum(bare))).toBeLessThan(0.02);
    expect(wholeMultiplier).toBeGreaterThan(bandwidthMultiplier + 0.02);
  });
});
