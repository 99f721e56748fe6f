import { createHash } from 'node:crypto';
import type { CrowdTable } from '../../video/crowd-table.js';
import { groupTitles, type VideoCrowds } from '../../video/grouping.js';
import type { Title } from '../../video/title.js';

/** Of everything but popularity, which alone is no reason to move segments that caches hold. */
function digestOf(titles: readonly Title[]): string {
  const digest = createHash('sha256');
  for (const title of titles) digest.update(JSON.stringify({ ...title, weight: 0 }));
  return digest.digest('hex');
}

/** Keeps the table of video crowds in step with the titles. Grouping may take a minute, so it waits for a change. */
export class VideoChoice {
  #last?: { digest: string; crowds: VideoCrowds };

  /** `titles` is undefined where the origin could not be listed, and the table in use then stays. */
  choose(
    titles: readonly Title[] | undefined,
    crowd: number | undefined,
    inUse: CrowdTable | undefined,
  ): { table?: CrowdTable; warning?: string } {
    if (crowd === undefined) return {};
    if (!titles?.length) {
      const warning =
        'No HLS playlist was found, so video-crowd groups nothing. It reads the playlists of a folder, a bucket or a crawl.';
      return titles || !inUse ? { warning } : { table: inUse };
    }
    const digest = digestOf(titles);
    if (this.#last?.digest !== digest || !this.#last.crowds.table.equals(inUse)) {
      this.#last = { digest, crowds: groupTitles(titles, crowd, inUse) };
    }
    const { table, warnings } = this.#last.crowds;
    return { table, warning: warnings.join(' ') || undefined };
  }
}
