/** A title with one list of segment sizes for each rendition. */
export function titleOf(name, renditions, { weight = 1, seconds = 4 } = {}) {
  const tracks = renditions.map((sizes, track) => ({
    kind: 'video',
    playlist: { key: `/${name}/${track}.m3u8`, size: 100 + 20 * sizes.length + name.length },
    inits: [],
    segments: sizes.map((size, at) => ({ key: `/${name}/${track}-${at}.ts`, size })),
    segmentSeconds: seconds,
  }));
  return {
    key: `/${name}/master.m3u8`,
    weight,
    masters: [{ key: `/${name}/master.m3u8`, size: 90 + name.length }],
    tracks,
  };
}

/** Each title has a bitrate of its own, and its scenes vary around that. */
export function randomTitles(count, segments, random, { renditions = 1, weighted = false, prefix = 't' } = {}) {
  return Array.from({ length: count }, (_, index) => {
    const level = 300_000 * (1 + 2 * random());
    const scenes = Array.from({ length: segments }, () => level * (0.5 + random()));
    const sizes = Array.from({ length: renditions }, (_, rank) => scenes.map((size) => Math.round(size * (rank + 1))));
    return titleOf(`${prefix}${index}`, sizes, { weight: weighted ? 1 + 9 * random() : 1 });
  });
}

export const filesOf = ({ masters, tracks }) => [
  ...masters,
  ...tracks.flatMap(({ playlist, inits, segments }) => [playlist, ...inits, ...segments]),
];

export const paddedSizesOf = (title, table) => filesOf(title).map(({ key, size }) => table.paddedSize(key, size));
