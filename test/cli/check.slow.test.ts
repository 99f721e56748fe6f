import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { CLI, makeFolder } from '../support/basics.js';
import { rawGet } from '../support/client.js';
import { certificateFor } from '../support/named-certificate.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';

const folder = makeFolder({ 'a/x': 'first', 'b/x': 'second', 'bad.csv': '/a,big\n/b,-1\n' });
const good = certificateFor(folder, ['a.test']);
const expired = certificateFor(folder, ['a.test'], { from: -90, to: -1 });
const files = { 'tls-cert': good.certFile, 'tls-key': good.keyFile };
let app;
beforeAll(async () => void (app = await startOrigin(({ socket }) => socket.destroy())));
afterAll(async () => (await app.stop(), folder.remove()));

const serve = (...args) =>
  new Promise((resolve) => {
    const options = { cwd: folder.path, env: { ...process.env, XDG_STATE_HOME: `${folder.path}/home` } };
    execFile(process.execPath, [CLI, 'serve', ...args], options, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
let written = 0;
const sites = (...list) => ['--config', folder.write(`${written++}.yaml`, JSON.stringify({ sites: list }))];

describe('serve --check', () => {
  it('passes beside a server that has the port, and writes nothing', async () => {
    const taken = new URL(app.url).port;
    const result = await serve('--check', '--origin', 'a', '--port', taken, '--state-dir', 'state', ...good.flags);
    expect(result).toMatchObject({
      code: 0,
      stderr: '',
      stdout: expect.stringMatching(/valid until[^]*The check passed/),
    });
    expect(['state', 'home'].filter((name) => existsSync(`${folder.path}/${name}`))).toEqual([]);
  });

  it.each(
    [
      [() => ['--origin', 'a', '--origin', 'b'], /--origin is given more than once.*"sites"/],
      [() => ['--origin', 'a', ...expired.flags, ...good.flags], /--tls-cert is given more than once/],
      [() => ['--origin', 'a', ...expired.flags], /The certificate expired on/],
      [() => ['--origin', 'a', '--catalog', 'bad.csv'], /catalog cannot be read.*bad\.csv/],
      [() => ['--origin', 'a', '--targets', 'none.txt'], /--targets cannot be read.*none\.txt/],
      [() => ['--origin', 'a', '--visits', 'bad.csv'], /--visits cannot be read.*not valid JSON/],
      [() => ['--origin', 'a', '--state-dir', 'bad.csv/state'], /state folder cannot be written/],
      [() => ['--origin', 'a', '--domain', 'a.test'], /--domain needs --acme-email/],
      [() => ['--origin', 'a', '--http-port', '0'], /--http-port .* needs --tls-cert/],
      [
        () => sites({ hosts: 'a.test', origin: 'a' }, { hosts: 'b.test', origin: app.url }),
        /b\.test: The origin \S+ fails/,
      ],
      [
        () => sites({ hosts: 'a.test', origin: 'a' }, { hosts: 'b.test', origin: 'none' }),
        /site b\.test: origin: cannot open/,
      ],
      [() => sites({ hosts: ['a.test', 'b.test'], origin: 'a', ...files }), /not valid for b\.test\./],
      [
        () => sites({ hosts: 'a.test', origin: 'a', ...files }, { hosts: 'b.test', origin: 'b' }),
        /b\.test has no certificate/,
      ],
      [() => sites(...['a', 'b'].map((name) => ({ hosts: name, origin: name, 'state-dir': 's' }))), /own state-dir/],
    ].map(([args, message]) => [message, args]),
  )('fails with %s', async (message, args) => {
    const { code, stderr } = await serve('--check', '--no-tls-padding', ...args());
    expect([code, stderr]).toEqual([1, expect.stringMatching(new RegExp(`^error: .*${message.source}`, 'm'))]);
  });
});

it('serves the last of two origins, and warns of that and of a certificate that expires soon', async () => {
  const old = certificateFor(folder, ['a.test'], { from: -80, to: 10 });
  const origins = ['a', 'b'].flatMap((name) => ['--origin', `${folder.path}/${name}`]);
  const proxy = await untilTestEnds(startServe([...origins, ...old.flags]));
  expect(String((await rawGet(`${proxy.url}/x`, { headers: { host: 'a.test' }, ca: old.cert })).body)).toBe('second');
  expect(proxy.output()).toMatch(/warning: --origin is given more than once[^]*warning: The certificate expires on/);
  expect((await proxy.status()).warnings).toContainEqual(expect.stringContaining('The certificate expires on'));
  expect((await proxy.metrics()).sizeveil_certificate_expiry_timestamp_seconds).toBe(old.expiresAt / 1000);
});

it('opens its help with five flags that exist, and an example', async () => {
  const [opening, rest] = (await serve('--help')).stdout.split('Usage:');
  const flags = opening.match(/(?<=^ {2})--[a-z-]+/gm);
  expect(flags.filter((flag) => rest.includes(`  ${flag} `))).toHaveLength(5);
  const [, example] = /Example:\n {2}sizeveil serve (.*)/.exec(opening);
  folder.write('public/index.html', 'hello');
  expect((await serve(...example.split(' '), '--check')).code).toBe(0);
});
