import { Observer } from '../observer/observer.js';
import { bySegmentOf } from '../observer/search/video-crowd.js';
import { sendingOf } from '../observer/sending.js';
import type { Deployment, Subject } from '../observer/subject.js';
import { emptyLadder } from '../scheme/ladder.js';
import { resolveSettings } from '../scheme/settings.js';
import { groupTitles, type VideoCrowds } from '../video/grouping.js';

/** What one size of `--video-crowd` costs and hides. */
export interface VideoCost {
  readonly crowd: number;
  /** As a share of the segments' true bytes. */
  readonly extraBytes: number;
  readonly guessProbability: number;
  readonly partGuessProbability: number;
}

const COMPARED_CROWDS = [2, 4, 8, 16];

/** For a few sizes of crowd, and for the `chosen` one. Empty where there is no video to group. */
export function videoCostsOf(
  { catalog, titles = [] }: Subject,
  deployment: Deployment,
  chosen?: VideoCrowds,
): VideoCost[] {
  const groupable = titles.filter(({ leftToLadder }) => !leftToLadder).length;
  if (groupable < 2) return [];
  const observer = new Observer({ catalog, titles }, deployment);
  if (!observer.scenarios.includes('video')) return [];
  const crowds = new Set([...COMPARED_CROWDS.filter((crowd) => crowd <= groupable), chosen?.table.crowd ?? 2]);
  const ladder = emptyLadder(resolveSettings({}));
  return [...crowds]
    .sort((a, b) => a - b)
    .map((crowd) => {
      const { table, extraBytes } = chosen?.table.crowd === crowd ? chosen : groupTitles(titles, crowd);
      const sending = sendingOf({ ladder, bySegment: bySegmentOf(table) }, deployment);
      const guessProbability = observer.guessProbability('video', sending);
      return { crowd, extraBytes, guessProbability, partGuessProbability: observer.partGuessProbability(sending) };
    });
}
