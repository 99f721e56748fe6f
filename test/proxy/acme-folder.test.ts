import { readFileSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { AcmeFolder } from '../../src/proxy/certificates/acme-folder.js';
import { AcmeCertificate } from '../../src/proxy/certificates/acme.js';
import { eventually, makeFolder } from '../support/basics.js';
import { certificateFor } from '../support/named-certificate.js';

it("takes a replica's newer certificate only if it is valid for all of its own hosts", async () => {
  const state = makeFolder();
  onTestFinished(state.remove);
  const directoryUrl = 'https://authority.invalid/';
  const folder = new AcmeFolder(state.path, directoryUrl);
  async function store(hosts, from) {
    const { cert, keyFile } = certificateFor(state, hosts, { from });
    await folder.writePair(hosts[0], { cert, key: readFileSync(keyFile) });
    return cert;
  }
  const hosts = ['a.test', 'b.test'];
  await store(hosts, -3);
  const certificate = await AcmeCertificate.open({ directoryUrl, email: 'a@a.test', folder }, hosts, { info() {} });
  onTestFinished(() => certificate.close());
  // With the lock held, nothing can be ordered.
  await folder.lock(hosts[0]);

  await store(['a.test', 'c.test'], -2);
  const read = vi.spyOn(folder, 'readPair');
  const used = [];
  certificate.watch(({ cert }) => used.push(cert));
  await eventually(() => read.mock.settledResults[0]?.type === 'fulfilled', 'the first look');
  const newest = await store(hosts, -1);
  await eventually(() => (certificate.reload(), used.length > 0), 'the certificate');
  expect(used).toEqual([newest]);
});
