import { withBrowser } from '../src/browser/launch.js';
import { Reader } from '../src/browser/reader.js';
import { featuresOf } from '../src/observer/measured/clues.js';
import { namedByNearest } from '../test/support/observing/exchanges.js';

const READERS = 3;
/** The observer learns every page, and is tried on one in so many. */
const TRIED_EVERY = 4;
/** The request's length never varies, while a total may by a record of control frames. So the former decides first. */
const REQUEST_WEIGHT = 1e9;

/** The share of arrivals that are named, on a site too large for `audit --browser` to open each page six times. */
export function namedOnArrival(
  url: string,
  ca: Buffer,
  browserPath: string,
  paths: readonly string[],
): Promise<number> {
  const site = { url: new URL(url), ca };
  return withBrowser(site, browserPath, async (browser) => {
    const [learned, tried] = [0, 1].map(() => paths.map((): number[][] => []));
    const waiting = [
      ...paths.map((path, at) => ({ path, views: learned[at] })),
      ...paths.flatMap((path, at) => (at % TRIED_EVERY === 0 ? { path, views: tried[at] } : [])),
    ];
    const read = async (): Promise<void> => {
      const reader = await Reader.open(browser, site, { timeoutMs: 300_000 });
      try {
        // A profile's first connection resumes no TLS session, and so looks unlike all later ones.
        await reader.arrive(paths[0]);
        for (let next; (next = waiting.shift());) {
          const { firstRequest, received } = featuresOf((await reader.arrive(next.path)).trace);
          next.views.push([REQUEST_WEIGHT * firstRequest, received]);
        }
      } finally {
        await reader.close();
      }
    };
    await Promise.all(Array.from({ length: READERS }, read));
    return namedByNearest(learned, tried) as number;
  });
}
