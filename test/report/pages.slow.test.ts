import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { catalogOf } from '../../src/catalog/files/read-catalog.js';
import { renderAdminPage } from '../../src/report/html/admin-page.js';
import { listExposed, summarise } from '../../src/plan/summary.js';
import { COMPARED_ALGORITHMS, resolveSettings } from '../../src/scheme/settings.js';
import { solveTable } from '../../src/scheme/solve.js';
import { sizeTable } from '../../src/scheme/table.js';
import { makeFolder } from '../support/basics.js';
import { launchChromium } from '../support/programs/chromium.js';
import { generatedRows, runPlan } from '../support/plan.js';
import { lacks } from '../support/programs.js';

const HOSTILE = `/</script><img src=x onerror=alert(1)>'&amp;<!--${'w'.repeat(200)}`;

function evaluationOf(sizes) {
  const catalog = catalogOf(sizes.map((size, at) => ({ key: at === 0 ? HOSTILE : `/${at}`, size })));
  const [table, settings] = [sizeTable(catalog), resolveSettings({})];
  const ladder = solveTable(table, settings);
  const current = summarise(table, ladder, settings, Math.random());
  const exposed = listExposed(catalog, table, ladder, 5);
  return { objects: sizes.length, unpaddedBits: Math.log2(sizes.length), current, suite: [current], exposed };
}

describe.skipIf(lacks('chromium'))('in Chromium', () => {
  const folder = makeFolder({
    'a <b>.csv': [...generatedRows(300), `${HOSTILE},900000000,5`].join('\n'),
    'one.csv': '/empty,0',
    'targets.txt': `${HOSTILE}\n/documents/3.pdf`,
  });
  let browser;
  beforeAll(async () => {
    const plans = [
      ['a <b>.csv', '--targets', 'targets.txt', '--html', 'plan.html'],
      ['one.csv', '--html', 'one.html'],
    ];
    for (const args of plans) expect(await runPlan(args, { cwd: folder.path })).toMatchObject({ code: 0 });
    browser = await launchChromium();
  });
  afterAll(async () => {
    await browser?.close();
    folder.remove();
  });

  /** The test fails if the page logs an error or asks for anything. */
  async function open(name, width = 1280) {
    const page = await browser.newPage({ viewport: { width, height: 900 } });
    const url = pathToFileURL(`${folder.path}/${name}`).href;
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => faults.push(message.text()));
    page.on('request', (request) => request.url() !== url && faults.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    await page.$$eval('details', (folds) => folds.forEach((fold) => (fold.open = true)));
    return page;
  }

  const overflowOf = (page) => page.evaluate('document.documentElement.scrollWidth - innerWidth');
  /** For each chart, how many pixels have a colour that is not a grey. */
  const colouredPixels = (page) =>
    page.$$eval('.chart canvas', (canvases) =>
      canvases.map((canvas) => {
        const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((_, at) => at % 4 === 0 && data[at + 3] > 100 && Math.abs(data[at] - data[at + 1]) > 60)
          .length;
      }),
    );

  test.each([1280, 360])('the report draws its three charts within %i pixels', async (width) => {
    const page = await open('plan.html', width);
    await expect.poll(async () => (await colouredPixels(page)).map((count) => count > 100)).toEqual([true, true, true]);
    expect(await overflowOf(page)).toBe(0);
    expect(
      await page.$$eval('.scroll', (tables) => tables.filter((one) => one.scrollWidth > one.clientWidth).length),
    ).toBe(0);
  });

  test.each([1280, 390])(
    'the report answers its three questions on the first screen, %i pixels wide',
    async (width) => {
      const page = await open('plan.html', width);
      const answers = page.locator('.answer h2');
      expect(await answers.allTextContents()).toEqual(['Am I protected?', 'What does it cost?', 'What should I do?']);
      const { y, height } = await page.locator('pre').first().boundingBox();
      expect(y + height).toBeLessThan(800);
    },
  );

  test('the report follows a window that narrows', async () => {
    const page = await open('plan.html');
    await page.setViewportSize({ width: 400, height: 900 });
    await expect.poll(() => overflowOf(page)).toBe(0);
  });

  test('the trade-off has a curve for every algorithm, and tells the point under the pointer', async () => {
    const chart = (await open('plan.html')).getByRole('figure', { name: 'Leakage against bandwidth' });
    const { series } = JSON.parse(await chart.getAttribute('data-chart'));
    for (const name of COMPARED_ALGORITHMS) {
      expect(series.find(({ label }) => label === name).points.length).toBeGreaterThan(name === 'padme' ? 0 : 5);
    }
    await chart.locator('.u-over').hover({ position: { x: 300, y: 15 } });
    await expect.poll(() => chart.locator('.readout').textContent()).toMatch(/: \d+\.\d{3} bits/);
  });

  test('the report keeps keys and file names as text', async () => {
    const page = await open('plan.html');
    expect(await page.getByRole('cell', { name: HOSTILE, exact: true }).count()).toBe(1);
    expect(await page.locator('pre').first().textContent()).toContain("--catalog 'a <b>.csv' --algorithm");
    expect(await page.locator('img, b').count()).toBe(0);
  });

  test('the report of one empty object has no broken figure', async () => {
    const page = await open('one.html');
    expect(await page.locator('canvas').count()).toBe(2);
    expect(await page.locator('main').innerHTML()).not.toMatch(/NaN|undefined|Infinity|null/);
  });

  test('the admin page shows each encoding, with facts, warnings and keys as text', async () => {
    const evaluations = { identity: evaluationOf([10, 500, 510, 9000]), gzip: evaluationOf([10, 500, 510, 520]) };
    folder.write('admin.html', renderAdminPage({ facts: [['Origin', HOSTILE]], warnings: [HOSTILE], evaluations }));
    const page = await open('admin.html', 360);
    const inUse = page.locator('tr.marked [data-title=Leakage]');
    expect(await inUse.allTextContents()).toEqual(['0.811', '1.500']);
    expect(await page.getByText(HOSTILE, { exact: true }).count()).toBe(2);
    expect(await overflowOf(page)).toBe(0);
  });
});

test('the admin page shows equal encodings once, and says when there is no scheme', () => {
  const evaluations = { identity: evaluationOf([10, 500]), gzip: evaluationOf([10, 500]) };
  expect(renderAdminPage({ facts: [], warnings: [], evaluations }).match(/<h3>[^<]*lients[^<]*/g)).toEqual([
    '<h3>All clients: 2 objects',
  ]);
  expect(renderAdminPage({ facts: [], warnings: [] })).toContain('knows none of your objects yet');
});
