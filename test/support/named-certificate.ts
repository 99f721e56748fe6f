import { execFileSync } from 'node:child_process';
import { randomUUID, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';

const CA_CONFIG = `[ca]\ndefault_ca = own\n[own]\ndatabase = index\nnew_certs_dir = .\nrand_serial = yes
default_md = sha256\npolicy = any\ncopy_extensions = copy\n[any]\ncommonName = supplied\n`;

const dateIn = (days) => new Date(Date.now() + days * 86_400e3).toISOString().replace(/[-:T]|\.\d+/g, '');

/** A self-signed certificate for `names` in a folder of `makeFolder`'s, valid between two days that count from today. */
export function certificateFor(folder, names, { rsa = false, from = -1, to = 60 } = {}) {
  const id = randomUUID();
  folder.write(`${id}/index`, '');
  folder.write(`${id}/ca.cnf`, CA_CONFIG);
  const cwd = `${folder.path}/${id}`;
  const openssl = (line) => execFileSync('openssl', line.split(' '), { cwd, stdio: 'pipe' });
  const type = rsa ? 'rsa:2048' : 'ec -pkeyopt ec_paramgen_curve:prime256v1';
  const subject = `-subj /CN=${names[0]} -addext subjectAltName=${names.map((name) => `DNS:${name}`)}`;
  openssl(`req -new -newkey ${type} -nodes ${subject} -keyout key.pem -out request.pem`);
  const dates = `-startdate ${dateIn(from)} -enddate ${dateIn(to)}`;
  openssl(`ca -batch -notext -config ca.cnf -selfsign -keyfile key.pem -in request.pem -out cert.pem ${dates}`);
  const [certFile, keyFile] = [`${cwd}/cert.pem`, `${cwd}/key.pem`];
  const cert = readFileSync(certFile);
  const flags = ['--tls-cert', certFile, '--tls-key', keyFile];
  return { certFile, keyFile, cert, flags, expiresAt: Date.parse(new X509Certificate(cert).validTo) };
}
