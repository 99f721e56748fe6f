import { CrowdTable } from './crowd-table.js';
import { addToCheapest, bytesOf, Group, partition, totalCost, type Profile } from './partition.js';
import { entriesOf, type GroupedTitle } from './slots.js';
import type { Title } from './title.js';
import { warningAbout } from './warning.js';

export interface VideoCrowds {
  readonly table: CrowdTable;
  /** Bytes that the table adds to the segments, as a share of their true bytes, by popularity. */
  readonly extraBytes: number;
  /** The titles that have fewer companions than were asked for. */
  readonly inSmallerCrowds: readonly string[];
  readonly warnings: readonly string[];
}

export const MAX_VIDEO_CROWD = 64;

/** Earlier groups are given up only when new ones save this share of all bytes, since caches hold the old sizes. */
const MIN_GAIN_TO_REGROUP = 0.1;
/** As a share of the mean. Without it, titles that nobody has watched yet would be grouped at any cost. */
const MIN_WEIGHT = 0.01;

type Member = Profile & GroupedTitle;

/** What shows without any size: titles that differ in it cannot look alike. */
const formatOf = ({ masters, tracks }: Title): string =>
  JSON.stringify([
    masters.length > 0,
    tracks.map(({ kind, inits, segmentSeconds }) => [kind, inits.length > 0, Math.round(segmentSeconds)]),
  ]);

/** The tracks are interleaved, so all renditions of a title go into one group. */
function sizesOf({ tracks }: Title, earlier?: CrowdTable): Float64Array {
  const sizes = new Float64Array(tracks.length * Math.max(...tracks.map(({ segments }) => segments.length)));
  tracks.forEach(({ segments }, track) =>
    segments.forEach(
      ({ key, size }, at) => (sizes[at * tracks.length + track] = earlier?.paddedSize(key, size) ?? size),
    ),
  );
  return sizes;
}

function membersByFormat(titles: readonly Title[]): Member[][] {
  const minWeight = (MIN_WEIGHT * titles.reduce((sum, { weight }) => sum + weight, 0)) / titles.length || 1;
  const formats = new Map<string, Member[]>();
  for (const title of titles.filter(({ leftToLadder }) => !leftToLadder)) {
    const format = formatOf(title);
    if (!formats.has(format)) formats.set(format, []);
    formats.get(format)!.push({ title, sizes: sizesOf(title), weight: Math.max(title.weight, minWeight) });
  }
  return [...formats.values()];
}

/** Earlier groups that are still large enough, with the other titles added. Undefined if none is left. */
function extendedGroups(members: Member[], crowd: number, earlier: CrowdTable): Array<Group<Member>> | undefined {
  const byKey = new Map(members.map((member) => [member.title.key, member]));
  const kept = earlier.groups
    .map((keys) => keys.flatMap((key) => byKey.get(key) ?? []))
    .filter((group) => group.length >= crowd)
    // A group costs what it is sent at, which may be the size of a title that has since gone.
    .map((group) => group.map((member): Member => ({ ...member, earlier, sizes: sizesOf(member.title, earlier) })));
  if (kept.length === 0) return undefined;
  const grouped = new Set(kept.flat().map(({ title }) => title));
  const newcomers = members.filter(({ title }) => !grouped.has(title));
  const groups = kept.map((group) => new Group(group));
  if (newcomers.length >= crowd) return [...groups, ...partition(newcomers, crowd)];

  for (const newcomer of newcomers) {
    const fitting = groups.filter(({ envelope }) => newcomer.sizes.every((size, at) => size <= envelope[at]));
    addToCheapest(groups, newcomer, fitting.length > 0 ? fitting : groups);
  }
  return groups;
}

function groupsOf(members: Member[], crowd: number, earlier?: CrowdTable): Array<Group<Member>> {
  const extended = earlier && extendedGroups(members, crowd, earlier);
  const fresh = partition(members, crowd);
  return extended && totalCost(fresh) > totalCost(extended) * (1 - MIN_GAIN_TO_REGROUP) ? extended : fresh;
}

function extraBytesOf(members: Member[], table: CrowdTable): number {
  let [extra, bytes] = [0, 0];
  for (const { title, sizes, weight } of members) {
    bytes += weight * bytesOf(sizes);
    for (const { segments } of title.tracks) {
      for (const { key, size } of segments) extra += weight * ((table.paddedSize(key, size) ?? size) - size);
    }
  }
  return extra / bytes || 0;
}

/** Groups titles so that each looks like `crowd - 1` others, and keeps the sizes of an `earlier` table where it can. */
export function groupTitles(titles: readonly Title[], crowd: number, earlier?: CrowdTable): VideoCrowds {
  const usable = earlier?.crowd === crowd ? earlier : undefined;
  const formats = membersByFormat(titles);
  const groups = formats.flatMap((members) => groupsOf(members, crowd, usable)).map(({ members }) => members);
  const keys = groups.map((group) => group.map(({ title }) => title.key).sort()).sort(([a], [b]) => (a < b ? -1 : 1));
  const withCompany = keys.filter((group) => group.length > 1);
  const table = CrowdTable.of(crowd, withCompany, entriesOf(groups));
  const inSmallerCrowds = keys.filter((group) => group.length < crowd).flat();
  const cause = `Fewer than ${crowd} videos have the same renditions and segment duration, so these are in a smaller group`;
  return {
    table,
    extraBytes: extraBytesOf(formats.flat(), table),
    inSmallerCrowds,
    warnings: warningAbout(inSmallerCrowds, 'title', cause),
  };
}
