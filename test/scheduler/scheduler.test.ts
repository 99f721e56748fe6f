import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { getPriority } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Counter } from '../../src/learning/counter.js';
import { paddedSize } from '../../src/scheme/ladder.js';
import { COMPARED_ALGORITHMS } from '../../src/scheme/settings.js';
import { solve } from '../../src/scheme/solve.js';
import { noise, PROJECT_ROOT } from '../support/basics.js';
import {
  csvOf,
  waitFor,
  makeScheduler,
  objectsOf,
  optionsWith,
  request,
  rungsOf,
  sampler,
  scratch,
  seesaw,
  SEESAW_RUNGS,
  startScheduler,
  zipfRows,
} from './support.js';

const warningsOf = (scheduler) => scheduler.status().warnings.join('\n');

describe('the first scheme', () => {
  it.each([{}, { mode: 'per-request' }, { budget: 0.05 }])(
    'is the optimum for the catalog with %j',
    async (settings) => {
      const rows = zipfRows(200);
      const scheduler = makeScheduler({ catalog: rows, settings });
      const seen = vi.fn(() => scheduler.status());
      scheduler.onFigures(seen);
      expect([scheduler.ready, rungsOf(scheduler)]).toEqual([false, []]);
      await scheduler.start();
      await scheduler.whenReady();
      expect(scheduler.ladders.gzip).toEqual(solve(objectsOf(rows), settings));
      expect(scheduler.ladders.identity).toBe(scheduler.ladders.gzip);
      expect(seen).toHaveLastReturnedWith(expect.objectContaining({ ready: true, version: 1 }));
    },
  );

  it('is compared with every algorithm', async () => {
    const scheduler = await startScheduler({ catalog: zipfRows(100) });
    expect(await scheduler.recompute()).toMatchObject({ published: false, version: 1 });
    const { objects, current, suite } = JSON.parse(JSON.stringify(scheduler.status())).evaluations.gzip;
    expect([objects, suite.map(({ algorithm }) => algorithm)]).toEqual([100, COMPARED_ALGORITHMS]);
    expect(suite[0].mutualInformation).toBe(current.mutualInformation);
    expect(suite.find(({ algorithm }) => algorithm === 'budget')).toMatchObject({ budget: 0.05, maxFactor: 2 });
  });

  it('is solved for each encoding on the sizes that it sends', async () => {
    const folder = scratch({ 'page.html': 'words '.repeat(1000), 'photo.jpg': noise(5800) });
    const scheduler = await startScheduler({ origin: { kind: 'folder', root: folder.path }, compress: true });
    const page = await scheduler.find('/page.html');
    expect(page).toMatchObject({ size: 6000, share: 0.5 });
    expect([rungsOf(scheduler, 'identity'), rungsOf(scheduler)]).toEqual([[6000], [page.gzipSize, 5800]]);
    expect(await scheduler.find('/absent')).toBeUndefined();
  });

  it('claims no company from an object whose gzip size is a guess', async () => {
    const catalog = [
      { key: '/page.html', size: 6000 },
      { key: '/photo.jpg', size: 5800 },
    ];
    const scheduler = await startScheduler({ catalog, compress: true, learn: false });
    const { identity, gzip } = scheduler.status().evaluations;
    expect([identity.current.aloneCount, gzip.current.aloneCount]).toEqual([0, 1]);
    expect(warningsOf(scheduler)).toMatch(/No gzip client has fetched/);
    scheduler.observe('/page.html', '', 6000, 900);
    expect(await scheduler.recompute()).toMatchObject({ published: true });
    expect([rungsOf(scheduler, 'identity'), rungsOf(scheduler).length]).toEqual([[6000], 2]);
    expect(warningsOf(scheduler)).toBe('');
  });

  it('is not waited for where the folder is empty', async () => {
    const scheduler = await startScheduler({ origin: { kind: 'folder', root: scratch().path } });
    expect(scheduler.status()).toMatchObject({ ready: true, version: 0, lastRun: { reason: 'no objects are known' } });
  });
});

describe('sizes that traffic corrects', () => {
  const rowsOf = (extension, count) =>
    Array.from({ length: count }, (_, at) => ({ key: `/${at}.${extension}`, size: 20_000 + 400 * at }));
  const uncovered = (scheduler) => scheduler.status().evaluations.gzip.uncoveredObjects;

  it.each([
    ['txt', 3],
    ['bin', 0],
  ])('are solved for long before the interval is over, for .%s', async (extension, atFirst) => {
    const scheduler = await startScheduler({ catalog: rowsOf(extension, 3), compress: true });
    expect(uncovered(scheduler)).toBe(atFirst);
    scheduler.observe(`/0.${extension}`, '', undefined, 5000);
    scheduler.observe(`/1.${extension}`, '', undefined, 5400);
    await waitFor(() => expect(paddedSize(scheduler.ladders.gzip, 5000)).toBe(5400));
    expect([uncovered(scheduler), warningsOf(scheduler)]).toEqual([
      1,
      expect.stringMatching(/^1 of 3 objects have no known compressed size/),
    ]);
  });

  it('start no run for a size that was right, and ever fewer for many that were not', async () => {
    const catalog = rowsOf('txt', 400);
    const scheduler = await startScheduler({ catalog, compress: true });
    const runs = () => scheduler.logged.filter((line) => line.includes('New padded sizes')).length;
    const deliver = async (row, gzipSize) => {
      scheduler.observe(row.key, '', row.size, gzipSize);
      await sleep(10);
    };
    for (const row of catalog.slice(0, 220)) await deliver(row, row.size);
    expect(runs()).toBe(1);
    const started = performance.now();
    for (const row of catalog.slice(220)) await deliver(row, row.size >> 2);
    await waitFor(() => expect(uncovered(scheduler)).toBe(0));
    expect(runs() - 1).toBeLessThanOrEqual(1 + Math.log2(1 + (performance.now() - started) / 1000));
  });

  it("come from a catalog's gzip column until traffic shows another", async () => {
    const catalog = scratch().write('catalog.csv', 'key,size,gzip_size\n/a.txt,20000,5000\n/b.txt,20400,5400\n');
    const scheduler = await startScheduler({ catalog, compress: true });
    expect([rungsOf(scheduler), uncovered(scheduler)]).toEqual([[5400], 0]);
    scheduler.observe('/b.txt', '', 20_400, 5450);
    await scheduler.recompute();
    expect(rungsOf(scheduler)).toEqual([5450]);
  });
});

describe('a running scheduler', () => {
  it('takes the counts of other processes', async () => {
    const scheduler = await startScheduler({ catalog: seesaw('low'), halfLifeMs: 1 });
    const counter = new Counter();
    request(counter, sampler(seesaw('high')), 20_000);
    scheduler.addCounts(counter.drain().map((batch) => new Uint8Array(batch)));
    await scheduler.recompute();
    expect(rungsOf(scheduler)).toEqual(SEESAW_RUNGS.high);
  });

  it('follows a shift in popularity on its own clock, and reports the traffic that moved', async () => {
    const scheduler = await startScheduler({ catalog: seesaw('low'), intervalMs: 200, halfLifeMs: 1 });
    expect(rungsOf(scheduler)).toEqual(SEESAW_RUNGS.low);
    request(scheduler, sampler(seesaw('high')), 20_000);
    await waitFor(() => expect(rungsOf(scheduler)).toEqual(SEESAW_RUNGS.high));
    expect(scheduler.status()).toMatchObject({ version: 2, changedShare: expect.closeTo(0.4, 1) });
  });

  it('reads an edited catalog file, and keeps the last good one through a broken edit', async () => {
    const folder = scratch();
    const scheduler = await startScheduler({ catalog: folder.write('catalog.csv', csvOf(seesaw('low'))) });
    folder.write('catalog.csv', '/a,100,1\n/b,-5,1\n');
    expect(await scheduler.recompute()).toMatchObject({ published: false });
    expect(warningsOf(scheduler)).toMatch(/last good content.*line 2/);
    folder.write('catalog.csv', csvOf(seesaw('high')));
    expect(await scheduler.recompute()).toMatchObject({ published: true, version: 2 });
    expect([rungsOf(scheduler), warningsOf(scheduler)]).toEqual([SEESAW_RUNGS.high, '']);
  });

  it('keeps the last scheme when the listing fails, and says so until it works again', async () => {
    const folder = scratch({ 'site/a.bin': noise(1000), 'site/b.bin': noise(1050) });
    const root = join(folder.path, 'site');
    const scheduler = await startScheduler({ origin: { kind: 'folder', root } });
    renameSync(root, `${root}.away`);
    expect(await scheduler.recompute()).toMatchObject({ published: false, version: 1 });
    expect(scheduler.status()).toMatchObject({ ready: true, lastRun: { error: expect.stringMatching(/ENOENT/) } });
    expect(scheduler.status().failedRuns).toBeGreaterThan(0);
    expect([rungsOf(scheduler), warningsOf(scheduler)]).toEqual([[1050], expect.stringMatching(/last run failed/)]);
    renameSync(`${root}.away`, root);
    rmSync(join(root, 'b.bin'));
    await scheduler.recompute();
    expect([scheduler.status().evaluations.gzip.objects, warningsOf(scheduler)]).toEqual([1, '']);
  });

  it('warns of a catalog file whose keys are not the origin’s', async () => {
    const origin = { kind: 'folder', root: scratch({ 'low.bin': noise(10) }).path };
    expect(warningsOf(await startScheduler({ origin, catalog: seesaw('low') }))).toMatch(/Only 1 of .* 3 keys/);
  });

  it('keeps the popular objects of a listing that is over the cap', async () => {
    const files = Object.fromEntries([...'abcdef'].map((name, index) => [name, noise(100 + index)]));
    const catalog = [...'af'].map((key) => ({ key, size: 1, weight: 5 }));
    const origin = { kind: 'folder', root: scratch(files).path };
    const scheduler = await startScheduler({ origin, catalog, maxObjects: 2 });
    expect(await Promise.all(['/a', '/f'].map((key) => scheduler.find(key)))).toMatchObject([
      { size: 100 },
      { size: 105 },
    ]);
    expect(warningsOf(scheduler)).toMatch(/6 objects but the catalog holds 2/);
  });

  it('reports a crashed worker and starts another', async () => {
    const spawned = once(process, 'worker');
    const scheduler = await startScheduler({ catalog: seesaw('low') });
    await scheduler.recompute();
    const [worker] = await spawned;
    await worker.terminate();
    expect(scheduler.logged.join()).toMatch(/worker thread stopped/);
    request(scheduler, sampler(seesaw('high')), 20_000);
    expect(await scheduler.recompute()).toMatchObject({ published: true, version: 2 });
  });

  it.runIf(process.platform === 'linux')('solves a large catalog at a lower priority than it serves', async () => {
    const niceness = (thread) =>
      Number(readFileSync(`/proc/self/task/${thread}/stat`, 'utf8').split(') ')[1].split(' ')[16]);
    const own = getPriority();
    await startScheduler({ catalog: zipfRows(10_000) });
    const others = () =>
      readdirSync('/proc/self/task')
        .map(niceness)
        .filter((value) => value !== own);
    await waitFor(() => expect(others()).toEqual(own < 10 ? [10] : []));
  });
});

describe('an origin with no catalog', () => {
  it('is ready at once, on the grid, with no thread', async () => {
    const spawned = vi.fn();
    process.on('worker', spawned);
    onTestFinished(() => void process.off('worker', spawned));
    const scheduler = await startScheduler();
    expect(await scheduler.recompute()).toMatchObject({ published: false, version: 0 });
    expect(await scheduler.find('/a')).toBeUndefined();
    expect(spawned).not.toHaveBeenCalled();
  });

  it('learns its objects, and leaves one with no known neighbour on the grid', async () => {
    const scheduler = await startScheduler();
    const onGrid = (size) => paddedSize(scheduler.ladders.gzip, size);
    const [edge, loneSize] = [onGrid(10_000), onGrid(500_000)];
    const rows = [edge, edge + 1, 500_000].map((size) => ({ key: `/${size}`, size, weight: 1 }));
    request(scheduler, sampler(rows), 100);
    expect(await scheduler.recompute()).toMatchObject({ version: 1 });
    expect(rows.map(({ size }) => paddedSize(scheduler.ladders.gzip, size))).toEqual([edge + 1, edge + 1, loneSize]);
    expect(loneSize).toBeGreaterThan(500_000);
  });
});

describe('starting and stopping', () => {
  it('refuses a bad catalog file, naming the cause', async () => {
    const start = makeScheduler({ catalog: scratch().write('catalog.csv', '/a,100\n/b,-5\n') }).start();
    await expect(start).rejects.toMatchObject({ code: 'SIZEVEIL_BAD_INPUT', message: expect.stringMatching(/line 2/) });
  });

  it.each(['file', 'memory'])('leaves nothing that keeps a process alive, with the %s store', async (kind) => {
    const options = optionsWith({ catalog: seesaw('low'), store: { kind, directory: scratch().path } });
    const script = `
      import { createRequire } from 'node:module';
      import { Scheduler } from '${pathToFileURL(join(PROJECT_ROOT, 'dist/scheduler/scheduler.js'))}';
      const scheduler = new Scheduler({ ...${JSON.stringify(options)}, log: { ...console, info() {}, debug() {} } });
      await scheduler.start();
      await scheduler.whenReady();
      await scheduler.stop();
      const loaded = Object.keys(createRequire(process.cwd() + '/').cache);
      console.log(scheduler.status().version, loaded.some((path) => path.includes('ioredis')));`;
    const ran = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], { timeout: 30_000 });
    expect(ran).toEqual({ stdout: '1 false\n', stderr: '' });
  });
});
