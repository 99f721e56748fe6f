import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { auditInBrowser } from '../audit/run.js';
import { makeFolder } from '../support/basics.js';
import { makeCertificate } from '../support/certificate.js';
import { launchChromium, LOOPBACK_ONLY } from '../support/programs/chromium.js';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { planJson } from '../support/plan.js';
import { png, websiteFiles } from '../support/website.js';

const BOTH = ['--cover-requests', '--inline-images'];
/** The port is part of a Referer. On the site of this size no port makes that tell two pages apart. */
const PAGES = 26;
const MAX_GAP = 0.06;
const SVG =
  '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="40"><view id="v" viewBox="0 0 20 20"/><text y="20">é表</text></svg>';
const MARKUP = `<!doctype html><base href="/art/"><style>img[src$="wide.png"] { width: 200px }</style><p>表 ソ
  <img src=a.png><img src='b.png' loading=lazy width=90><img src="a.png" alt="again"><img src="c.svg"><img src="e.svg#v">
  <img src="wide.png"><img src="gone.png" alt="gone"><img src="d.png" srcset="f.png 1x">
  <picture><source srcset="f.png"><img src="d.png"></picture><video poster="b.png"></video>`;
const LOOKS = {
  'art/a.png': png(21),
  'art/b.png': png(32),
  'art/d.png': png(25),
  'art/f.png': png(27),
  'art/wide.png': png(23),
  'art/c.svg': SVG,
  'art/e.svg': SVG,
  'plain.html': MARKUP,
  'wide.html': Buffer.from(`\ufeff${MARKUP}`, 'utf16le'),
  'strict.html': `<meta http-equiv="Content-Security-Policy" content="img-src 'self'">${MARKUP}`,
  'xml.xhtml': '<html xmlns="http://www.w3.org/1999/xhtml"><body><img src="art/a.png"/></body></html>',
};

describe.skipIf(lacks('chromium', 'openssl'))('in Chromium', () => {
  const files = websiteFiles(PAGES);
  const cleanups = [];
  let browser, site, looks, tls;

  async function serve(folder, flags) {
    const proxy = await startServe([
      '--origin',
      folder.path,
      '--no-learn',
      '--cache-control',
      'max-age=600',
      ...tls,
      ...flags,
    ]);
    cleanups.push(() => proxy.stop());
    return proxy;
  }

  beforeAll(async () => {
    const scratch = makeFolder();
    [site, looks] = [makeFolder(files), makeFolder(LOOKS)];
    const { cert, certFile, keyFile } = makeCertificate(scratch.path);
    tls = ['--tls-cert', certFile, '--tls-key', keyFile, '--http2'];
    browser = await launchChromium(cert, LOOPBACK_ONLY);
    cleanups.push(scratch.remove, site.remove, looks.remove, () => browser.close());
  });

  afterAll(async () => {
    for (const cleanup of cleanups.reverse()) await cleanup();
  });

  it('an observer names as many pages as plan says, with the flags and without', { timeout: 360_000 }, async () => {
    const named = [];
    for (const flags of [[], BOTH]) {
      const scheme = ['--budget', '20%', ...flags];
      const { visits, scenarios } = await planJson([site.path, '--http2', ...scheme]);
      const { url } = await serve(site, scheme);
      // The cover is random. With this many readers, chance moves the figure by about a point.
      const readers = flags.length > 0 ? '8' : '3';
      const { browser: seen } = await auditInBrowser(url, '--browser-readers', readers);
      named.push(seen['next-page'].guessProbability);
      expect([visits.pages, seen.pages]).toEqual([PAGES, PAGES]);
      for (const name of ['arrival', 'next-page']) {
        expect(Math.abs(seen[name].guessProbability - scenarios[name].guessProbability), name).toBeLessThanOrEqual(
          MAX_GAP,
        );
      }
    }
    expect(named[1]).toBeLessThan(named[0] / 2);
  });

  it('a page looks the same with its images inlined', async () => {
    const [apart, inlined] = await Promise.all([serve(looks, []), serve(looks, ['--inline-images'])]);
    const page = await browser.newPage();
    const look = async (url) => {
      await page.goto(url);
      await page.evaluate('Promise.allSettled([...document.images].map((image) => image.decode()))');
      return { shot: await page.screenshot(), held: await page.locator('[src^="data:"], [poster^="data:"]').count() };
    };
    for (const [name, held] of Object.entries({ 'plain.html': 5, 'wide.html': 5, 'strict.html': 0, 'xml.xhtml': 1 })) {
      const [before, after] = [await look(`${apart.url}/${name}`), await look(`${inlined.url}/${name}`)];
      expect([name, after.held, after.shot.equals(before.shot)]).toEqual([name, held, true]);
    }
  });
});
