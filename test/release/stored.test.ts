import { readdirSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { makeFolder, sha256 } from '../support/basics.js';
import { startOrigin } from '../support/origin.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { lessAgeing, openFixture, readFixture, RELEASES } from './stored.js';

it.each(Object.keys(RELEASES))(
  'the state folder of %s gives the same scheme, sizes and popularity',
  async (release) => {
    const recorded = readFixture(release, 'served.json').folder;
    expect(lessAgeing(await openFixture(release, 'folder'), recorded)).toEqual(recorded);
  },
);

describe('the default state folder is where 1.0 put it', () => {
  // Each gives the flags, and the text whose hash 1.0 took for the folder's name.
  it.each([
    ['a folder', ({ root }) => [[`${root}/`], `{"kind":"folder","root":${JSON.stringify(root)}}`]],
    ['an HTTP origin', ({ url }) => [[`${url}/app/`], `{"kind":"http","url":"${url}/app"}`]],
    [
      'a bucket',
      ({ url }) => [
        ['s3://bucket/site', '--s3-endpoint', url, '--s3-region', 'eu-west-1'],
        `{"kind":"s3","bucket":"bucket","prefix":"site/","endpoint":"${url}","region":"eu-west-1"}`,
      ],
    ],
  ])('for %s', async (kind, describeOrigin) => {
    const home = makeFolder({ 'site/a': 'a' });
    onTestFinished(home.remove);
    const { url } = await untilTestEnds(startOrigin((_, response) => response.writeHead(403).end()));
    const [flags, text] = describeOrigin({ root: `${home.path}/site`, url });
    const stateHome = kind === 'a folder' ? '' : `${home.path}/state`;
    const env = { HOME: home.path, XDG_STATE_HOME: stateHome, AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b' };
    const proxy = await startServe(['--origin', ...flags], { env, ready: false });
    await proxy.stop('SIGKILL');
    expect(readdirSync(`${stateHome || `${home.path}/.local/state`}/sizeveil`)).toEqual([sha256(text).slice(0, 16)]);
  });
});
