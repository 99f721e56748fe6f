import pLimit from 'p-limit';
import type { Catalog } from '../catalog/catalog.js';
import { canonicalKey, encodePath } from '../catalog/key.js';
import { withoutQuery } from '../http/target.js';
import { isDashKey, isPlaylistKey, MAX_PLAYLIST_BYTES, parsePlaylist, TRACK_KINDS } from './playlist.js';
import type { MasterPlaylist, MediaPlaylist, TrackKind } from './playlist.js';
import type { Title, Track, VideoFile, VideoLibrary } from './title.js';
import { warningAbout } from './warning.js';

/** Gives a playlist's text, or undefined if it cannot be read. */
export type PlaylistReader = (key: string) => Promise<string | undefined>;

const READS_AT_ONCE = 8;

/** Playlists refer to files by URL, and only the path of a URL makes a key. */
function urlOf(key: string): string {
  const path = withoutQuery(key);
  return `http://site${encodePath(path)}${key.slice(path.length)}`;
}

/** Finds the catalog's row for each URL in a playlist. */
class CatalogFiles {
  readonly missing = new Set<string>();
  private readonly rows = new Map<string, number>();

  constructor(private readonly catalog: Catalog) {
    catalog.keys.forEach((key, row) => this.rows.set(key, row));
  }

  at(url: string): VideoFile {
    const wanted = canonicalKey(url.split('#', 1)[0]);
    // A folder and a bucket ignore the query.
    const row = this.rows.get(wanted) ?? this.rows.get(canonicalKey(url.split(/[?#]/, 1)[0]));
    if (row !== undefined) return this.inRow(row);
    this.missing.add(wanted);
    return { key: wanted, size: 0 };
  }

  inRow(row: number): VideoFile {
    const { keys, sizes, gzipSizes = sizes } = this.catalog;
    const [key, size, gzipSize] = [keys[row], sizes[row], gzipSizes[row]];
    // A bucket's listing has no gzip sizes.
    return Number.isNaN(gzipSize) || gzipSize === size ? { key, size } : { key, size, gzipSize };
  }

  weightOf({ key }: VideoFile): number {
    return this.catalog.weights[this.rows.get(key) ?? -1] ?? 0;
  }
}

interface Media extends Pick<Title, 'leftToLadder'> {
  readonly track: Omit<Track, 'kind'>;
}

/** A title while its master playlists are being gathered. */
interface Draft {
  readonly masters: VideoFile[];
  readonly kinds: Map<Media, TrackKind>;
}

function mediaOf(playlist: VideoFile, { live, initUrls, segments }: MediaPlaylist, files: CatalogFiles): Media {
  const seconds = segments.map((segment) => segment.seconds).sort((a, b) => a - b);
  const hasRanges = segments.some(({ rangeBytes }) => rangeBytes !== undefined);
  const track = {
    playlist,
    inits: initUrls.map((url) => files.at(url)).filter(() => !hasRanges),
    segments: segments.map(({ url, rangeBytes }) =>
      rangeBytes === undefined ? files.at(url) : { key: files.at(url).key, size: rangeBytes },
    ),
    segmentSeconds: seconds[seconds.length >> 1],
  };
  return { track, leftToLadder: live ? 'live' : hasRanges ? 'byte ranges' : undefined };
}

/** Masters that share a video track are one title, which must not pass for its own company. */
function draftsOf(
  masters: Array<[VideoFile, MasterPlaylist]>,
  media: Map<string, Media>,
  files: CatalogFiles,
): Draft[] {
  const drafts: Draft[] = [];
  const owners = new Map<Media, Draft>();
  for (const [file, master] of masters) {
    const tracks = master.tracks.flatMap(({ kind, url }) => {
      const track = media.get(files.at(url).key);
      return track ? [{ kind, track }] : [];
    });
    if (tracks.length === 0) continue;
    const known = tracks.map(({ kind, track }) => (kind === 'video' ? owners.get(track) : undefined)).find(Boolean);
    const draft: Draft = known ?? { masters: [], kinds: new Map() };
    if (!known) drafts.push(draft);
    draft.masters.push(file);
    for (const { kind, track } of tracks) {
      draft.kinds.set(track, kind);
      owners.set(track, draft);
    }
  }
  for (const track of media.values()) {
    if (!owners.has(track)) drafts.push({ masters: [], kinds: new Map([[track, 'video']]) });
  }
  return drafts;
}

function titleOf({ masters, kinds }: Draft, files: CatalogFiles): Title {
  const media = [...kinds].sort(([, a], [, b]) => TRACK_KINDS.indexOf(a) - TRACK_KINDS.indexOf(b));
  const tracks = media.map(([{ track }, kind]) => ({ kind, ...track }));
  // A viewer fetches one rendition of each segment, so the renditions' requests add up to the viewings.
  const viewings = tracks
    .filter(({ kind }) => kind === tracks[0].kind)
    .map(({ segments }) => segments.reduce((sum, file) => sum + files.weightOf(file), 0) / segments.length);
  return {
    key: (masters[0] ?? tracks[0].playlist).key,
    weight: viewings.reduce((sum, count) => sum + count),
    masters,
    tracks,
    leftToLadder: media.map(([{ leftToLadder }]) => leftToLadder).find(Boolean),
  };
}

/** The HLS titles in a catalog, sorted by key. A catalog with no playlist costs one pass over its keys. */
export async function readLibrary(catalog: Catalog, read: PlaylistReader): Promise<VideoLibrary> {
  const { keys, sizes } = catalog;
  const dash = 'DASH manifests are not read, so the verdict does not say how well their videos are hidden';
  const warnings = warningAbout(keys.filter(isDashKey), 'manifest', dash);
  const rows = keys.flatMap((key, row) => (isPlaylistKey(key) ? [row] : []));
  if (rows.length === 0) return { titles: [], warnings };

  const files = new CatalogFiles(catalog);
  const unread: string[] = [];
  const masters: Array<[VideoFile, MasterPlaylist]> = [];
  const media = new Map<string, Media>();
  const readRow = async (row: number): Promise<void> => {
    const file = files.inRow(row);
    const text = sizes[row] > MAX_PLAYLIST_BYTES ? undefined : await read(file.key);
    const playlist = text === undefined ? undefined : parsePlaylist(urlOf(file.key), text);
    if (!playlist) unread.push(file.key);
    else if (playlist.master) masters.push([file, playlist]);
    else if (!playlist.framesOnly && playlist.segments.length > 0) media.set(file.key, mediaOf(file, playlist, files));
  };
  const limit = pLimit(READS_AT_ONCE);
  await Promise.all(rows.map((row) => limit(readRow, row)));

  const byKey = (a: { key: string }, b: { key: string }): number => (a.key < b.key ? -1 : 1);
  masters.sort(([a], [b]) => byKey(a, b));
  const titles = draftsOf(masters, media, files)
    .map((draft) => titleOf(draft, files))
    .filter(({ tracks }) => tracks.some(({ segments }) => segments.some(({ size }) => size > 0)))
    .sort(byKey);
  const ungrouped = (cause: Title['leftToLadder'], playlists: string): string[] => {
    const left = titles.filter(({ leftToLadder }) => leftToLadder === cause).map(({ key }) => key);
    const text = `${playlists} cannot be grouped by --video-crowd, so their segments are padded like any other file`;
    return warningAbout(left, 'title', text);
  };
  warnings.push(
    ...warningAbout(unread.sort(), 'playlist', 'Some playlists could not be read as HLS, or are larger than 8 MiB'),
    ...warningAbout([...files.missing].sort(), 'file', 'Some files that playlists name are not in the catalog'),
    ...ungrouped('live', 'Live playlists'),
    ...ungrouped('byte ranges', 'Playlists of byte ranges'),
  );
  return { titles, warnings };
}
