import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { noise } from '../support/basics.js';
import { startOrigin } from '../support/origin.js';
import { planJson } from '../support/plan.js';
import { lacks } from '../support/programs.js';
import { startServe } from '../support/serve.js';
import { untilTestEnds } from '../support/until.js';
import { equalPages, styledSite } from '../support/website.js';
import { auditInBrowser, makeSite } from './run.js';

const DOCS = ['--include', '/docs/*'];
const ONE_SIZE = ['--crowd', '13'];

async function serve(files, ...flags) {
  const site = makeSite(files);
  onTestFinished(site.remove);
  const args = ['--origin', site.root, '--no-learn', '--cache-control', 'max-age=600', '--http2', ...site.tlsFlags];
  return { site, args, ...(await untilTestEnds(startServe([...args, ...DOCS, ...flags]))) };
}

/** The ways in which a page reaches another host. */
const loadsFrom = (tcp, udp) => `<link rel="preconnect" href="http://${tcp}"><script src="http://${tcp}/a.js"></script>
  <script>
    navigator.sendBeacon('http://${tcp}/beacon');
    new WebSocket('wss://${tcp}');
    new Worker(URL.createObjectURL(new Blob(['fetch("http://${tcp}/worker")'])));
    new WebTransport('https://${udp}');
    const urls = ['stun:${udp}', 'turn:${tcp}?transport=tcp'];
    const call = new RTCPeerConnection({ iceServers: [{ urls, username: 'a', credential: 'b' }] });
    call.createDataChannel('a');
    call.setLocalDescription();
  </script>`;

const figuresOf = ({ scenarios }) =>
  ['arrival', 'next-page', 'browsing'].map((name) => scenarios[name].guessProbability);

describe.skipIf(lacks('chromium'))('audit --browser', { timeout: 180_000 }, () => {
  it('names equal pages by the files that their scripts fetch, as plan does once it has recorded them', async () => {
    const names = [...'ac'].flatMap((first) => [...'aceiost012'].map((second) => first + second));
    const links = names.map((name) => `<a href="${name}.html">.</a>`).join('');
    const page = `<!doctype html><link rel="icon" href="data:,">${links}<script src="/app.js"></script>`;
    const { site, url } = await serve({
      'index.html': '<a href="/docs/aa.html">.</a>',
      // It comes late, as a router's prefetch does, and must not be taken for part of the next page.
      'app.js': `setTimeout(() => fetch(location.pathname.replace('.html', '.bin')).then((file) => file.blob()), 100);`,
      ...Object.fromEntries(names.map((name) => [`docs/${name}.html`, page])),
      ...Object.fromEntries(names.map((name, at) => [`docs/${name}.bin`, noise(Math.round(3_000 * 1.25 ** at))])),
    });
    const audited = await auditInBrowser(url, ...DOCS, '--max-guess', '50%');
    for (const figure of figuresOf(audited)) expect(figure).toBeGreaterThan(0.9);
    expect(audited).toMatchObject({ code: 1, headline: { poor: true }, browser: { pages: 20 } });
    expect(audited.scenarios.arrival.modelledGuessProbability).toBeCloseTo(1 / 20);
    expect(audited.browser.arrival.named[0].clues).toEqual(['total-size']);

    const file = `${site.path}/visits.json`;
    const limits = [site.root, ...DOCS, '--max-guess', '100%'];
    expect((await planJson(limits)).gaps).toMatchObject([{ cause: 'scripts', pages: 20 }]);
    const recorded = await planJson([...limits, '--browser', '--save-visits', file]);
    for (const figure of figuresOf(recorded)) expect(figure).toBeGreaterThan(0.9);
    expect((await planJson([...limits, '--visits', file])).scenarios).toEqual(recorded.scenarios);
  });

  it('is near chance on pages that are alike, and asks nothing of other hosts', async () => {
    const asked = [];
    const other = await untilTestEnds(startOrigin((_, response) => response.end()));
    other.server.on('connection', () => asked.push('TCP'));
    const udp = createSocket('udp4', () => asked.push('UDP')).bind(0, '127.0.0.1');
    onTestFinished(() => udp.close());
    await once(udp, 'listening');
    const loads = loadsFrom(new URL(other.url).host, `127.0.0.1:${udp.address().port}`);
    const { url } = await serve(
      equalPages(() => loads),
      ...ONE_SIZE,
    );
    const audited = await auditInBrowser(url, ...DOCS);
    for (const figure of figuresOf(audited)) expect(figure).toBeLessThan(3 / 12);
    expect(audited.browser.otherHosts).toContainEqual(expect.objectContaining({ origin: other.url, pages: 12 }));
    expect(asked).toEqual([]);
  });

  it.each([
    [[], 4 / 12],
    [['--inline-images'], 1 / 12],
  ])('sees the images of a stylesheet as the model does, with %j', async (flags, expected) => {
    const { url } = await serve(styledSite(), ...ONE_SIZE, ...flags);
    const { arrival } = (await auditInBrowser(url, ...DOCS)).scenarios;
    expect(arrival.modelledGuessProbability).toBeCloseTo(expected);
    expect(Math.abs(arrival.guessProbability - expected)).toBeLessThan(1.5 / 12);
  });
});
