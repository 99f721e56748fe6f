import { type CrowdEntry, type CrowdTable, MAX_TABLE_SIZE } from './crowd-table.js';
import type { Title, VideoFile } from './title.js';

export interface GroupedTitle {
  readonly title: Title;
  /** The table whose padded sizes this title keeps, as a lower limit. */
  readonly earlier?: CrowdTable;
}

/** Files that must have one padded size, such as the fifth audio segment of each title in a group. */
interface Slot {
  paddedSize: number;
  /** Set when a file, such as a shared intro, ties this slot to another. */
  mergedInto?: Slot;
}

function rootOf(slot: Slot): Slot {
  while (slot.mergedInto) slot = slot.mergedInto;
  return slot;
}

/** The files of each slot of a group. All its titles have the same kinds of tracks, in the same order. */
function* slotsOf(titles: readonly Title[]): Generator<VideoFile[]> {
  yield titles.flatMap(({ masters }) => masters);
  for (const index of titles[0].tracks.keys()) {
    const tracks = titles.map((title) => title.tracks[index]);
    yield tracks.map(({ playlist }) => playlist);
    yield tracks.flatMap(({ inits }) => inits);
    const length = Math.max(...tracks.map(({ segments }) => segments.length));
    for (let at = 0; at < length; at++) yield tracks.flatMap(({ segments }) => segments[at] ?? []);
  }
}

/** Pads each file to the largest in its slot. A file that is alone in its slot is better off on the ladder. */
export function entriesOf(groups: ReadonlyArray<readonly GroupedTitle[]>): CrowdEntry[] {
  const slots = new Map<string, Slot>();
  const placed: VideoFile[] = [];
  for (const group of groups) {
    for (const all of slotsOf(group.map(({ title }) => title))) {
      const files = all.filter(({ size }) => size > 0 && size <= MAX_TABLE_SIZE);
      if (files.length < 2) continue;
      let slot: Slot = { paddedSize: 0 };
      for (const file of files) {
        const known = slots.get(file.key);
        const other = known && rootOf(known);
        if (!other) {
          slots.set(file.key, slot);
          placed.push(file);
        } else if (other !== slot) {
          other.paddedSize = Math.max(other.paddedSize, slot.paddedSize);
          slot = slot.mergedInto = other;
        }
        slot.paddedSize = Math.max(slot.paddedSize, file.size, file.gzipSize ?? 0);
      }
    }
  }
  for (const { title, earlier } of groups.flat()) {
    if (!earlier) continue;
    for (const { key, size } of [...slotsOf([title])].flat()) {
      const slot = slots.has(key) && rootOf(slots.get(key)!);
      if (slot) slot.paddedSize = Math.max(slot.paddedSize, earlier.paddedSize(key, size) ?? 0);
    }
  }
  // An origin may send a playlist compressed, so both of its sizes have an entry.
  return placed.flatMap(({ key, size, gzipSize }) => {
    const { paddedSize } = rootOf(slots.get(key)!);
    return (gzipSize === undefined ? [size] : [size, gzipSize]).map((one) => ({ key, size: one, paddedSize }));
  });
}
