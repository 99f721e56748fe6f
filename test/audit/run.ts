import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { CLI, eventually, makeFolder, noise, seededRandom } from '../support/basics.js';
import { makeCertificate } from '../support/certificate.js';
import { prose } from '../support/site.js';

/** Runs `sizeveil audit`. */
export function runAudit(...args) {
  return new Promise((resolve) => {
    execFile(process.execPath, [CLI, 'audit', ...args], (error, stdout, stderr) => {
      resolve({ code: error?.code ?? 0, stdout, stderr });
    });
  });
}

/** The JSON report, with each client's part also under its name and its leakage flattened into it. */
export async function auditJson(url, catalog, ...flags) {
  const { code, stdout, stderr } = await runAudit(url, '--catalog', catalog, '--json', ...flags);
  if (stderr !== '') throw new Error(stderr);
  const report = JSON.parse(stdout);
  for (const part of report.clients) {
    report[part.client] = { ...part, ...part.leakage, causes: part.leakage?.findings.map(({ cause }) => cause) };
  }
  return { code, ...report };
}

/** The JSON report of `audit --browser`, on a crawl. */
export async function auditInBrowser(url, ...flags) {
  const quick = ['--insecure', '--client', 'gzip', '--repeats', '2'];
  const { code, stdout, stderr } = await runAudit(url, '--browser', '--json', ...quick, ...flags);
  if (stdout === '') throw new Error(stderr);
  return { code, ...JSON.parse(stdout) };
}

/** A folder of `files`, with a catalog of them and a certificate beside it. */
export function makeSite(files, weightOf = () => 1) {
  const folder = makeFolder();
  const rows = Object.entries(files).map(([name, bytes], index) => {
    folder.write(`public/${name}`, bytes);
    return `${encodeURIComponent(name)},${bytes.length},${weightOf(index)}\n`;
  });
  const certificate = makeCertificate(folder.path);
  return {
    ...folder,
    root: join(folder.path, 'public'),
    catalog: folder.write('catalog.csv', rows.join('')),
    certificate,
    tlsFlags: ['--tls-cert', certificate.certFile, '--tls-key', certificate.keyFile],
  };
}

/** 32 files of mixed types and name lengths, in clusters from 900 bytes to past one piece. */
export function smallFiles(bases = [900, 6_000, 18_000, 140_000]) {
  const random = seededRandom(3);
  const files = {};
  for (const base of bases) {
    for (const extension of ['jpg', 'js', 'bin', 'png', 'woff2', 'js', 'tgz', 'css']) {
      const size = Math.floor(base * (1 + 0.12 * random()));
      const name = `${'n'.repeat(1 + Math.floor(random() * 40))}-${size}.${extension}`;
      files[name] = /js|css/.test(extension) ? prose(size) : noise(size);
    }
  }
  return files;
}

/** What the proxy says of its own scheme, for one kind of client. */
export async function predictionOf(proxy, client) {
  const { unpaddedBits, current } = await eventually(
    async () => (await proxy.status()).evaluations?.[client],
    'a scheme',
  );
  return { ...current, unpaddedBits };
}

/** The audit of one client, made from outside, agrees with the proxy's own figures and finds nothing amiss. */
export async function expectPredicted(proxy, report) {
  const { mutualInformation, guessProbability, unpaddedBits } = await predictionOf(proxy, report.client);
  assert.deepEqual(report.findings, []);
  assert.equal(report.failedShare, 0);
  assert.ok(mutualInformation < unpaddedBits - 1);
  // A front's first answers may be cut differently from the rest, which chance can tie to objects.
  const tolerance = report.interval[1] - report.interval[0] < 1e-9 ? 1e-6 : 0.03;
  const close = (name, value, expected, by) =>
    assert.ok(Math.abs(value - expected) < by, `${name}: ${value}, not ${expected}`);
  close('measured', report.measuredBits, mutualInformation, tolerance);
  close('guess', report.verdict.guessProbability, guessProbability, tolerance);
  close('best', report.bestBits, mutualInformation, 1e-6);
  close('unpadded', report.unpaddedBits, unpaddedBits, 1e-6);
}
