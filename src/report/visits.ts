import type { VisitVerdict } from '../plan/visit-verdict.js';
import type { ExposedPage } from '../visits/figures/visit-figures.js';
import { countOf, formatPercent } from './format.js';
import { switchFlags } from './serve-command.js';
import type { Table } from './tables.js';

export const describeVisitScope = ({ pages, sharedFiles }: VisitVerdict): string =>
  `The figure for visits is for ${countOf(pages, 'page')}, with ${countOf(sharedFiles, 'shared file')} in the browser's ` +
  "cache, and an observer who uses the request's length, the number of requests and their sizes. It leaves out timing, " +
  "a visit's first request, scripts that load more, and the path from page to page.";

/** The flags that would help under the same scheme, each with its gain. */
export function describeVisitFlags(visits: VisitVerdict): string | undefined {
  const { recommended, withFlags, guessProbability } = visits;
  if (!recommended) return undefined;
  const added = (outcome: typeof recommended): string[] =>
    switchFlags(outcome).filter((flag) => !switchFlags(visits).includes(flag));
  const alone = withFlags
    .filter((outcome) => added(outcome).length < added(recommended).length)
    .map((outcome) => `${added(outcome)[0]} alone: ${formatPercent(outcome.guessProbability)}`);
  return (
    `Add ${added(recommended).join(' ')} to take the visits that are named from ${formatPercent(guessProbability)} to ` +
    `about ${formatPercent(recommended.guessProbability)}${alone.length > 0 ? ` (${alone.join('; ')})` : ''}.` +
    (added(recommended).includes('--inline-images') ? " Inlining changes the pages' bytes." : '')
  );
}

function reasonOf({ reason, requests }: ExposedPage): string {
  return {
    size: 'no other page has its size',
    'own-files':
      requests === 1 ? 'it loads no files' : `the ${requests === 2 ? 'file' : `${requests - 1} files`} that it loads`,
    'request-length': 'the length of its path',
    popularity: 'its popularity',
    'small-crowd': 'few pages look like it',
  }[reason];
}

export function exposedPageTable(pages: readonly ExposedPage[]): Table {
  return {
    columns: [{ title: 'Page', kind: 'key' }, { title: 'Certainty' }, { title: 'Given away by', kind: 'text' }],
    rows: pages.map((page) => [page.key, formatPercent(page.certainty), reasonOf(page)]),
  };
}
