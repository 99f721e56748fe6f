/** These run inside the page, so they are text. */

const MAX_LINKS = 5_000;
const MAX_IDLE_WAIT_MS = 1_000;

/** A router waits for an idle moment, then for a frame that shows which links are in view, and then fetches those. */
const SCRIPT_TURNS = 3;

export interface LoadedPage {
  readonly links: readonly unknown[];
  readonly hasScripts: boolean;
}

const OWN_LINKS = `[...document.querySelectorAll('a[href]')].filter(
  (link) => link.origin === location.origin && !link.hasAttribute('download') && /^(_self|_top)?$/.test(link.target))`;

/**
 * Loads lazy images as a reader who scrolls would, and waits until the page's scripts have had their turn. It gives a
 * `LoadedPage`, or nothing while the page is still loading. `scriptWaitMs` passes inside the page, so that however busy
 * the machine is, the page's shorter timers fire first.
 */
export const finishLoadingScript = (scriptWaitMs: number): string => `(async () => {
  for (const element of document.querySelectorAll('[loading=lazy]')) element.loading = 'eager';
  if (document.readyState !== 'complete') return undefined;
  const hasScripts = document.scripts.length > 0;
  const idle = () => new Promise((resolve) => requestIdleCallback(resolve, { timeout: ${MAX_IDLE_WAIT_MS} }));
  const frame = () => new Promise((resolve) => (requestAnimationFrame(resolve), setTimeout(resolve, ${MAX_IDLE_WAIT_MS})));
  const timers = hasScripts && new Promise((resolve) => setTimeout(resolve, ${scriptWaitMs}));
  await idle();
  for (let turn = 0; hasScripts && turn < ${SCRIPT_TURNS}; turn++) await frame().then(idle);
  await timers;
  const links = [...new Set(${OWN_LINKS}.map((link) => link.pathname + link.search))].slice(0, ${MAX_LINKS});
  return { links, hasScripts };
})()`;

/**
 * Clicks the page's link to `path`, or adds one. It sends no Referer: that is the address of the page before, whose
 * length an observer has just seen and can subtract, so it must not pass for noise.
 */
export const clickScript = (path: string): string => `(() => {
  const path = ${JSON.stringify(path)};
  let link = ${OWN_LINKS}.find((link) => link.pathname + link.search === path);
  if (!link) {
    link = document.createElementNS('http://www.w3.org/1999/xhtml', 'a');
    link.href = location.origin + path;
    (document.body ?? document.documentElement).append(link);
  }
  link.referrerPolicy = 'no-referrer';
  link.click();
})()`;
