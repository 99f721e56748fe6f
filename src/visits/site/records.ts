import { countOf, quoted } from '../../catalog/bad-input.js';
import type { RecordedVisit } from '../visits-file.js';
import type { Contents } from './contents.js';

const requestsOf = ({ arrival, clicked = [] }: RecordedVisit): RecordedVisit['arrival'] => [
  ...arrival.slice(1),
  ...clicked,
];

/** What a crawl must ask for, though no markup may name it. */
export function seedsOf(visits: readonly RecordedVisit[]): { links: string[]; loads: Set<string> } {
  const links = visits.map(({ path }) => path);
  const loads = new Set(visits.flatMap((visit) => requestsOf(visit).map(({ path }) => path)));
  for (const link of links) loads.delete(link);
  return { links, loads };
}

/** The visits by page key, and what shows that the site has changed since they were recorded. */
export function matchRecords(
  visits: readonly RecordedVisit[],
  { pages, pageAt, isMissing }: Contents,
): { records: Map<string, RecordedVisit>; warnings: string[] } {
  const records = new Map<string, RecordedVisit>();
  const gone = new Set<string>();
  for (const visit of visits) {
    const page = pageAt(visit.path);
    if (!page) continue;
    records.set(page.key, visit);
    for (const { path, status } of requestsOf(visit)) if (status === 200 && isMissing(path)) gone.add(path);
  }
  const unrecorded = pages.filter(({ key }) => !records.has(key));
  const warnings: string[] = [];
  if (unrecorded.length > 0) {
    warnings.push(
      `The recorded visits lack ${unrecorded.length} of the site's ${countOf(pages.length, 'page')}, such as ` +
        `${quoted(unrecorded[0].key)}. What those load is read from their markup.`,
    );
  }
  if (gone.size > 0) {
    warnings.push(
      `The recorded visits name ${countOf(gone.size, 'file')} that the site no longer has, such as ` +
        `${quoted([...gone][0])}. Record them again with plan --browser --save-visits.`,
    );
  }
  return { records, warnings };
}
