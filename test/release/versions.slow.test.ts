import { readFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { untilTestEnds } from '../support/until.js';
import { startSite } from './site.js';
import { readFixture, RELEASES, serveOn, STORES } from './stored.js';

it.each([
  ['1.0', ['--max-guess', '50%']],
  ['1.1', ['--video-crowd', '2']],
])('the scheme of %s moves to format 2 for %j, and back, and the counts stay', async (release, flags) => {
  const store = STORES.folder();
  onTestFinished(store.stop);
  store.fill(release);
  const site = await untilTestEnds(startSite(RELEASES[release].objects));
  const recorded = readFixture(release, 'served.json').folder.scheduling;
  const [path, line] = Object.entries(recorded.objects)[1];
  const formatOf = (slot) => readFileSync(`${store.spec.directory}/${slot}`, 'latin1').split(' ', 3)[2];

  let { version } = recorded;
  for (const [added, format] of [
    [flags, '2'],
    [[], '1'],
  ]) {
    const proxy = await untilTestEnds(serveOn(release, { args: [...store.args, ...added] }, site));
    await proxy.recompute();
    const status = await proxy.status();
    expect(status.version).toBeGreaterThan(version);
    ({ version } = status);
    expect(await proxy.shareOf(path)).toBeCloseTo(parseFloat(line), 2);
    await proxy.stop();
    expect(['scheme', 'catalog', 'traffic', 'report'].map(formatOf)).toEqual([format, '1', '1', '1']);
  }
});

it('says that there is no verdict while a replica of 1.1 schedules', async () => {
  const store = STORES.folder();
  onTestFinished(store.stop);
  store.fill('1.1');
  const other = await openStore(store.spec, 10_000);
  await other.holdLease('another replica', 600_000);
  const proxy = await untilTestEnds(serveOn('1.1', store, await untilTestEnds(startSite(RELEASES[1.1].objects))));
  expect((await proxy.status()).warnings).toEqual([expect.stringContaining('there is no verdict')]);
  await other.releaseLease('another replica');
  await proxy.recompute();
  const { verdict, warnings } = await proxy.status();
  expect([verdict.summary, warnings.join()]).toEqual([expect.any(String), expect.not.stringContaining('no verdict')]);
});
