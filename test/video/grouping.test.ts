import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { CrowdTable } from '../../src/video/crowd-table.js';
import { groupTitles } from '../../src/video/grouping.js';
import { lacksSharedData, seededRandom, sharedFile } from '../support/basics.js';
import { filesOf, paddedSizesOf, randomTitles, titleOf } from './titles.js';

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const segmentsOf = (title) => title.tracks.flatMap(({ segments }) => segments);

/** The least weighted bytes of any split into groups of at least `crowd`. */
function bruteForce(titles, crowd) {
  const all = 2 ** titles.length - 1;
  const costs = Array.from({ length: all + 1 }, (_, set) => {
    const group = titles.filter((_, index) => (set >> index) & 1);
    if (group.length < crowd) return Infinity;
    const largest = segmentsOf(group[0]).map((_, at) => Math.max(...group.map((title) => segmentsOf(title)[at].size)));
    return sum(largest) * sum(group.map(({ weight }) => weight));
  });
  const best = [0];
  for (let set = 1; set <= all; set++) {
    best[set] = Infinity;
    for (let part = set; part > 0; part = (part - 1) & set)
      best[set] = Math.min(best[set], costs[part] + best[set ^ part]);
  }
  return best[all];
}

function crowdSizes(titles, table) {
  const looks = titles.map((title) => String(paddedSizesOf(title, table)));
  return looks.map((look) => looks.filter((other) => other === look).length);
}

describe('grouping titles', () => {
  it('is within 2% of brute force, in padding', () => {
    const random = seededRandom(27);
    for (let round = 0; round < 60; round++) {
      const [count, crowd] = [4 + (round % 7), 2 + (round % 3)];
      const titles = randomTitles(count, 6, random, { weighted: round % 2 === 0, renditions: 1 + (round % 5 === 0) });
      const bytes = sum(titles.map((title) => title.weight * sum(segmentsOf(title).map(({ size }) => size))));
      const ratio = groupTitles(titles, crowd).extraBytes / (bruteForce(titles, crowd) / bytes - 1);
      expect(ratio, `round ${round}`).toBeGreaterThan(1 - 1e-9);
      expect(ratio, `round ${round}`).toBeLessThan(1.02);
    }
  });

  it.each([2, 3, 8])('makes each title look like others in every rendition and playlist, in crowds of %i', (crowd) => {
    const titles = randomTitles(37, 20, seededRandom(crowd), { renditions: 2, weighted: true });
    const { table, warnings } = groupTitles(titles, crowd);
    expect(Math.min(...crowdSizes(titles, table))).toBe(crowd);
    expect(titles.flatMap(filesOf).filter(({ key, size }) => !(table.paddedSize(key, size) >= size))).toEqual([]);
    expect(warnings).toEqual([]);
  });

  it.skipIf(lacksSharedData).each([
    [4, 0.22],
    [8, 0.32],
  ])('hides real clips among %i for at most %f more bytes', (crowd, limit) => {
    const lines = readFileSync(sharedFile('data/sequences/video-clips.txt'), 'utf8').trim().split('\n');
    const titles = lines.map((line, index) => titleOf(`clip${index}`, [line.split(' ').map(Number)]));
    const { table, extraBytes } = groupTitles(titles, crowd);
    expect(Math.min(...crowdSizes(titles, table))).toBe(crowd);
    expect(extraBytes).toBeLessThanOrEqual(limit);
  });

  it('puts titles of like length together', () => {
    const random = seededRandom(1);
    const titles = [30, 300].flatMap((length) => randomTitles(4, length, random, { prefix: `${length}-` }));
    const lengths = groupTitles(titles, 4).table.groups.map(
      (keys) => new Set(keys.map((key) => key.split('-')[0])).size,
    );
    expect(lengths).toEqual([1, 1]);
  });

  it('names the titles whose segment duration or renditions leave them too little company', () => {
    const odd = [titleOf('slow', [[5, 6]], { seconds: 10 }), titleOf('double', [[5], [6]])];
    const live = { ...titleOf('live', [[5, 6]]), leftToLadder: 'live' };
    const { table, inSmallerCrowds, warnings } = groupTitles([...randomTitles(3, 2, seededRandom(1)), ...odd, live], 3);
    expect(inSmallerCrowds).toEqual(['/double/master.m3u8', '/slow/master.m3u8']);
    expect(warnings).toEqual([expect.stringContaining('"/slow/master.m3u8"')]);
    expect([...odd, live].flatMap((title) => paddedSizesOf(title, table)).filter(Boolean)).toEqual([]);
  });

  it('keeps titles alike where they share a file with another group', () => {
    const titles = [10, 11, 900, 901].map((size) => titleOf(`t${size}`, [[size, size + 5]]));
    titles[0].tracks[0].segments[0] = titles[2].tracks[0].segments[1] = { key: '/intro.ts', size: 8 };
    const { table } = groupTitles(titles, 2);
    expect(crowdSizes(titles, table)).toEqual([2, 2, 2, 2]);
    expect(table.paddedSize('/intro.ts', 8)).toBe(906);
  });
});

describe('a library that changes', () => {
  const random = seededRandom(5);
  const titles = randomTitles(24, 30, random);
  const { table: earlier } = groupTitles(titles, 4);
  const movedBy = (table, some = titles) =>
    some.filter((title) => String(paddedSizesOf(title, table)) !== String(paddedSizesOf(title, earlier)));

  it('keeps its table when only popularity moves a little', () => {
    const watched = titles.map((title) => ({ ...title, weight: 1 + random() }));
    expect(groupTitles(watched, 4, earlier).table.equals(earlier)).toBe(true);
  });

  it('moves no size for a title that fits under a group, or for enough titles to make a group', () => {
    const smaller = titleOf('n', [titles[0].tracks[0].segments.map(({ size }) => size - 1)]);
    for (const added of [[smaller], randomTitles(5, 30, random, { prefix: 'new' })]) {
      const { table } = groupTitles([...titles, ...added], 4, earlier);
      expect(movedBy(table)).toEqual([]);
      expect(Math.min(...crowdSizes([...titles, ...added], table))).toBe(4);
    }
  });

  it('moves one group for a title that fits under none', () => {
    const larger = titleOf('n', [titles[0].tracks[0].segments.map(({ size }, at) => (at === 0 ? 5_000_000 : size))]);
    expect(movedBy(groupTitles([...titles, larger], 4, earlier).table)).toHaveLength(4);
  });

  it('finds new company for the titles of a group that has become too small', () => {
    const { table } = groupTitles(titles.slice(1), 4, earlier);
    expect(Math.min(...crowdSizes(titles.slice(1), table))).toBe(4);
    expect(movedBy(table, titles.slice(1)).length).toBeLessThan(titles.length - 4);
  });

  it('stops paying for a large title that has gone, whether its group stays or breaks up', () => {
    const large = titleOf('large', [Array(30).fill(50_000_000)]);
    for (const rest of [titles, titles.slice(1)]) {
      const { extraBytes } = groupTitles(rest, 5, groupTitles([...rest, large], 5).table);
      expect(extraBytes).toBeLessThan(groupTitles(rest, 5).extraBytes + 0.15);
    }
    const few = titles.slice(0, 5);
    expect(groupTitles(few, 4, groupTitles([...few, large], 4).table).table.equals(groupTitles(few, 4).table)).toBe(
      true,
    );
  });

  it('groups anew when the crowd size changes, or the old groups have become dear', () => {
    expect(groupTitles(titles, 2, earlier).table.equals(groupTitles(titles, 2).table)).toBe(true);
    const encodedAgain = randomTitles(24, 30, seededRandom(6));
    expect(groupTitles(encodedAgain, 4, earlier).table.equals(groupTitles(encodedAgain, 4).table)).toBe(true);
  });
});

describe('the table', () => {
  const random = seededRandom(3);
  const entries = Array.from({ length: 2_000 }, (_, index) => {
    const size = 1 + Math.floor(random() * 300);
    return { key: `/é${index}.ts`, size, paddedSize: size + Math.floor(random() * 50) };
  });
  const encoded = CrowdTable.of(4, [['/a', '/b']], entries).encode();

  it('answers as a plain search does, after it has been stored', () => {
    const table = CrowdTable.decode(Buffer.concat([Buffer.of(0), encoded]).subarray(1));
    expect([table.crowd, table.groups]).toEqual([4, [['/a', '/b']]]);
    for (const { key, size, paddedSize } of entries) {
      const smallest = Math.min(...entries.filter((one) => one.paddedSize === paddedSize).map((one) => one.size));
      expect(table.crowdOf(key, size)).toEqual({ padded: paddedSize, smallest });
      expect([table.paddedSize(key, size + 1), table.paddedSize(`${key}x`, size)]).toEqual([undefined, undefined]);
    }
  });

  it('is refused when it is of a later version, or cut short', () => {
    expect(() => CrowdTable.decode(Buffer.concat([Buffer.of(2), encoded.subarray(1)]))).toThrow('format version 2');
    expect(() => CrowdTable.decode(encoded.subarray(0, 500))).toThrow();
  });
});
