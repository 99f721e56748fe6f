import type { VisitVerdict } from '../plan/visit-verdict.js';
import type { ExposedPage } from '../observer/observation.js';
import { countOf, formatPercent } from './format.js';
import { switchFlags } from './serve-command.js';
import type { Table } from './tables.js';

export const describeVisitScope = ({ pages, sharedFiles }: VisitVerdict): string =>
  `The site has ${countOf(pages, 'page')} and ${countOf(sharedFiles, 'shared file')}, which a browser keeps after the first ` +
  "page. The observer uses each request's length and each response's size. The model leaves out timing.";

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
    `Add ${added(recommended).join(' ')} to take the next pages that are named from ${formatPercent(guessProbability)} to ` +
    `about ${formatPercent(recommended.guessProbability)}${alone.length > 0 ? ` (${alone.join('; ')})` : ''}.` +
    (added(recommended).includes('--inline-images') ? " Inlining changes the pages' bytes." : '')
  );
}

function reasonOf({ reason, requests }: ExposedPage): string {
  return {
    size: 'no other has its padded size',
    'own-files':
      requests === 1 ? 'it loads no files' : `the ${requests === 2 ? 'file' : `${requests - 1} files`} that it loads`,
    unpadded: 'it is sent without padding',
    'title-length': 'its length',
    'request-length': 'the length of its path',
    popularity: 'its popularity',
    'small-crowd': 'few others look like it',
  }[reason];
}

export function exposedPageTable(pages: readonly ExposedPage[], kind = 'page'): Table {
  return {
    columns: [
      { title: kind[0].toUpperCase() + kind.slice(1), kind: 'key' },
      { title: 'Certainty' },
      { title: 'Given away by', kind: 'text' },
    ],
    rows: pages.map((page) => [page.key, formatPercent(page.certainty), reasonOf(page)]),
  };
}
