import { parse, setOptions, type types } from 'hls-parser';

export const TRACK_KINDS = ['video', 'audio', 'subtitles'] as const;
export type TrackKind = (typeof TRACK_KINDS)[number];

export interface MasterPlaylist {
  readonly master: true;
  /** Variants by rising bandwidth, then the other renditions. No URL comes twice. */
  readonly tracks: ReadonlyArray<{ readonly kind: TrackKind; readonly url: string }>;
}

export interface MediaPlaylist {
  readonly master: false;
  readonly live: boolean;
  /** Single frames for fast-forward, which normal playback does not fetch. */
  readonly framesOnly: boolean;
  readonly initUrls: readonly string[];
  readonly segments: ReadonlyArray<{ readonly url: string; readonly seconds: number; readonly rangeBytes?: number }>;
}

/** A day of two-second segments with long names takes about 5 MB. */
export const MAX_PLAYLIST_BYTES = 8 * 2 ** 20;

export const isPlaylistKey = (key: string): boolean => /^[^?]*\.m3u8(?:\?|$)/i.test(key);
export const isDashKey = (key: string): boolean => /^[^?]*\.mpd(?:\?|$)/i.test(key);

// Players accept playlists that break small rules of RFC 8216, so we do too.
setOptions({ strictMode: false, silent: true });

function masterOf({ variants }: types.MasterPlaylist, resolve: (uri: string) => string): MasterPlaylist {
  const played = variants.filter(({ isIFrameOnly }) => !isIFrameOnly).sort((a, b) => a.bandwidth - b.bandwidth);
  const kinds = new Map<string, TrackKind>(played.map(({ uri }) => [resolve(uri), 'video']));
  for (const kind of TRACK_KINDS) {
    for (const variant of played) for (const { uri } of variant[kind]) if (uri) kinds.set(resolve(uri), kind);
  }
  return { master: true, tracks: Array.from(kinds, ([url, kind]) => ({ kind, url })) };
}

function mediaOf(playlist: types.MediaPlaylist, resolve: (uri: string) => string): MediaPlaylist {
  const segments = playlist.segments.filter(({ uri, gap }) => uri && !gap);
  return {
    master: false,
    live: !playlist.endlist && playlist.playlistType !== 'VOD',
    framesOnly: playlist.isIFrame === true,
    initUrls: [...new Set(segments.flatMap(({ map }) => (map?.uri ? [map.uri] : [])))].map(resolve),
    segments: segments.map(({ uri, duration, byterange }) => ({
      url: resolve(uri),
      seconds: duration || 0,
      rangeBytes: byterange?.length,
    })),
  };
}

/** Reads the playlist that is at the absolute `url`. Undefined if the text is no HLS playlist. */
export function parsePlaylist(url: string, text: string): MasterPlaylist | MediaPlaylist | undefined {
  if (text.length > MAX_PLAYLIST_BYTES || !text.trimStart().startsWith('#EXTM3U')) return undefined;
  const resolve = (uri: string): string => new URL(uri, url).href;
  try {
    const playlist = parse(text.replace(/\r\n?/g, '\n'));
    return playlist.isMasterPlaylist ? masterOf(playlist, resolve) : mediaOf(playlist, resolve);
  } catch {
    return undefined;
  }
}

/** The absolute URLs of all that a player may fetch because of this playlist. */
export function playlistLinks(url: string, text: string): string[] {
  const playlist = parsePlaylist(url, text);
  if (!playlist) return [];
  if (playlist.master) return playlist.tracks.map((track) => track.url);
  return [...new Set([...playlist.initUrls, ...playlist.segments.map((segment) => segment.url)])];
}
