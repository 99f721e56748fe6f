import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { eventually, freePort } from '../basics.js';
import { rawGet } from '../client.js';
import { makeSecrets } from '../observing/secure.js';
import { findProgram } from '../programs.js';

export const PEBBLE_PROGRAMS = ['pebble', 'pebble-challtestsrv'];

function start(program, args, env) {
  const child = spawn(findProgram(program), args, { env, stdio: 'ignore' });
  const closed = once(child, 'close');
  return () => (child.kill('SIGKILL'), closed);
}

/** An ACME authority on loopback, for which every name is 127.0.0.1. It sends its challenges to `httpPort`. */
export async function startPebble(lifetimeSeconds = 90 * 86_400) {
  const tls = makeSecrets();
  const ports = [];
  while (ports.length < 5) ports.push(...[await freePort()].filter((port) => !ports.includes(port)));
  const [api, management, dns, dnsManagement] = ports.map((port) => `127.0.0.1:${port}`);
  const httpPort = ports[4];
  const pebble = {
    listenAddress: api,
    managementListenAddress: management,
    certificate: tls.certFile,
    privateKey: tls.keyFile,
    httpPort,
    tlsPort: httpPort,
    certificateValidityPeriod: lifetimeSeconds,
  };
  const config = tls.write('pebble.json', JSON.stringify({ pebble }));
  const unused = ['-http01', '', '-https01', '', '-tlsalpn01', '', '-defaultIPv6', ''];
  const stopDns = start('pebble-challtestsrv', ['-dns01', dns, '-management', dnsManagement, ...unused], {});
  const fetchPem = async (path) => String((await rawGet(`https://${management}/${path}/0`, { ca: tls.cert })).body);

  const authority = {
    httpPort,
    flags: ['--acme-directory', `https://${api}/dir`, '--http-port', String(httpPort)],
    env: { NODE_EXTRA_CA_CERTS: tls.certFile, NO_PROXY: '127.0.0.1', no_proxy: '127.0.0.1' },
    /** Each start makes a new root, and forgets all accounts. */
    roots: [],
    intermediate: '',
    async up() {
      authority.down = start('pebble', ['-config', config, '-dnsserver', dns], { PEBBLE_VA_NOSLEEP: '1' });
      authority.roots.push(await eventually(() => fetchPem('roots'), 'pebble'));
      authority.intermediate = await fetchPem('intermediates');
      await eventually(() => rawGet(`https://${api}/dir`, { ca: tls.cert }), "pebble's directory");
    },
    down: async () => {},
    stop: async () => (await Promise.all([authority.down(), stopDns()]), tls.remove()),
  };
  await authority.up();
  return authority;
}
