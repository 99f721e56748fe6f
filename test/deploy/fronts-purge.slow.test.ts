import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { wireLength } from '../../src/wire/length.js';
import { eventually, freePort, makeFolder, noise, PROJECT_ROOT } from '../support/basics.js';
import { GZIP, rawGet } from '../support/client.js';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { varnishBefore } from './fronts.js';

const GUIDE = readFileSync(join(PROJECT_ROOT, 'docs/fronts.md'), 'utf8');
/** The arguments of the guide's command that holds `word`, with each key of `edits` replaced. */
function commandWith(word, edits) {
  const line = GUIDE.replaceAll(/\\\n\s*/g, '')
    .split('\n')
    .find((line) => /^(?:node|sizeveil) /.test(line) && line.includes(word));
  const edited = Object.entries(edits).reduce((text, [from, to]) => text.replaceAll(from, to), line);
  return edited
    .match(/'[^']*'|\S+/g)
    .map((word) => word.replace(/^'|'$/g, ''))
    .slice(1);
}

/** Enough names for several bans, and some that a pattern or a client could spell wrongly. */
const MOVED = [
  'a b+(1).bin',
  'café~.bin',
  'dir/index.html',
  ...Array.from({ length: 200 }, (_, n) => `${'x-'.repeat(5)}${n}.bin`),
];
const MOVED_URLS = [
  '/a%20b+(1).bin',
  '/a%20b%2B%281%29.bin?v=2',
  '/caf%c3%a9%7E.bin',
  '/dir/',
  `/${MOVED[3]}`,
  `/${MOVED.at(-1)}`,
];

it.skipIf(lacks('varnishd'))(
  "the guide's recipe purges from Varnish what a new scheme has moved, and nothing else",
  async () => {
    const site = makeFolder({
      ...Object.fromEntries(MOVED.map((name) => [name, noise(10_000)])),
      'stays.bin': noise(50_000),
    });
    onTestFinished(site.remove);
    const port = await freePort();
    const env = { SIZEVEIL_ADMIN_TOKEN: 'a long secret' };
    const [, ...flags] = commandWith('--on-publish', { './public': site.path, 9091: port });
    const proxy = await untilTestEnds(
      startServe([...flags, '--no-learn', '--no-compress', '--min-gain', '0'], { env }),
    );
    const varnish = await untilTestEnds(varnishBefore(proxy));
    const addresses = {
      'http://127.0.0.1:9090': proxy.adminUrl,
      'http://127.0.0.1:6092': varnish.purgeUrl,
      9091: port,
    };
    const purger = spawn(process.execPath, commandWith('varnish-purge.js', addresses), { cwd: PROJECT_ROOT, env });
    onTestFinished(() => purger.kill());
    let output = '';
    purger.stdout.on('data', (text) => (output += text));
    await once(purger.stdout, 'data');
    await eventually(() => output.includes('for scheme 1.'), 'the first notice to be sent again');

    const admin = async (path, method) =>
      (
        await fetch(proxy.adminUrl + path, { method, headers: { authorization: `Bearer ${env.SIZEVEIL_ADMIN_TOKEN}` } })
      ).json();
    const lengths = () =>
      Promise.all(
        [...MOVED_URLS, '/stays.bin'].map(
          async (url) => (await rawGet(varnish.url + url, { headers: GZIP })).wire.length,
        ),
      );
    const asked = async () => (await admin('/status')).traffic.responses.gzip;
    const expected = (size) => [...MOVED_URLS.map(() => wireLength(size)), wireLength(50_000)];
    expect(await lengths()).toEqual(expected(10_000));
    const before = await asked();

    // A reader cannot purge, even from the same machine.
    await rawGet(`${varnish.url}/`, { method: 'BAN', headers: { 'x-ban-pattern': '.' } }).catch(() => {});
    expect([await lengths(), await asked()]).toEqual([expected(10_000), before]);

    site.write('new.bin', noise(10_300));
    expect(await admin('/recompute', 'POST')).toMatchObject({ published: true, version: 2 });
    await eventually(() => output.includes('for scheme 2.'), 'the purge');
    expect([await lengths(), await asked()]).toEqual([expected(10_300), before + MOVED_URLS.length]);
    expect(Object.keys((await rawGet(`${varnish.url}/stays.bin`)).headers)).not.toContain('x-ban-url');
  },
);
