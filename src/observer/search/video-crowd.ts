import { emptyLadder } from '../../scheme/ladder.js';
import { limitOf } from '../../scheme/limit.js';
import { hasFactorLimit, type Settings } from '../../scheme/settings.js';
import type { CrowdTable } from '../../video/crowd-table.js';
import { groupTitles, MAX_VIDEO_CROWD, type VideoCrowds } from '../../video/grouping.js';
import { paddingMultiplier } from '../cost.js';
import type { Observer } from '../observer.js';
import { WORTHWHILE_GAIN } from '../protection.js';
import { sendingOf, UNPADDED, type Sending } from '../sending.js';
import type { SchemePadding } from '../subject.js';
import { figureOf, keepsBounds, type Bounds } from './bounds.js';

/** Grouping a large library takes seconds, so past these first steps the crowd grows by half. */
const SINGLE_STEPS = 3;

export const bySegmentOf = (table: CrowdTable | undefined): SchemePadding['bySegment'] =>
  table && ((key, size) => table.paddedSize(key, size));

function keepsLimits({ subject: { catalog } }: Observer, settings: Settings, table: CrowdTable): boolean {
  const sizeOf = (key: string, size: number): number => table.paddedSize(key, size) ?? size;
  const fits = (key: string, at: number): boolean =>
    sizeOf(key, catalog.sizes[at]) <= limitOf(settings, catalog.sizes[at]);
  if (hasFactorLimit(settings) && !catalog.keys.every(fits)) return false;
  return paddingMultiplier(catalog, { sizeOf }) <= 1 + (settings.budget ?? Infinity);
}

/** The smallest crowd of titles that keeps the bounds on video, or failing that the last that gains. */
export function chooseVideoCrowds(
  observer: Observer,
  settings: Settings,
  allBounds: Bounds,
  earlier: CrowdTable | undefined,
): VideoCrowds | undefined {
  const { titles = [] } = observer.subject;
  if (!observer.scenarios.includes('video')) return undefined;
  if (settings.videoCrowd !== undefined) return groupTitles(titles, settings.videoCrowd, earlier);
  const bounds = new Map([...allBounds].filter(([measure]) => measure.startsWith('video')));
  const isEnough = (sending: Sending): boolean =>
    keepsBounds(bounds, (measure) => figureOf(observer, measure, sending));
  if (isEnough(UNPADDED)) return undefined;

  const largest = Math.min(MAX_VIDEO_CROWD, titles.length);
  let crowd = Math.max(2, Math.min(largest, Math.floor(1 / Math.min(...bounds.values()))));
  let best = { crowds: undefined as VideoCrowds | undefined, figure: observer.partGuessProbability(UNPADDED) };
  for (let step = 0, isFalling = false; crowd >= 2; step++) {
    const crowds = groupTitles(titles, crowd, earlier);
    if (!keepsLimits(observer, settings, crowds.table)) {
      if (best.crowds || (step > 0 && !isFalling)) break;
      [crowd, isFalling] = [Math.floor((2 * crowd) / 3), true];
      continue;
    }
    const sending = sendingOf(
      { ladder: emptyLadder(settings), bySegment: bySegmentOf(crowds.table) },
      observer.deployment,
    );
    if (isEnough(sending)) return crowds;
    const figure = observer.partGuessProbability(sending);
    if (figure <= best.figure - WORTHWHILE_GAIN) best = { crowds, figure };
    if (isFalling || crowd >= largest) break;
    crowd = Math.min(largest, step < SINGLE_STEPS ? crowd + 1 : Math.ceil(1.5 * crowd));
  }
  return best.crowds;
}
