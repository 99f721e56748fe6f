import type { TrackKind } from './playlist.js';

export interface VideoFile {
  readonly key: string;
  /** 0 for a file that the catalog lacks. For a byte range, the length of the range. */
  readonly size: number;
  /** What a client that accepts gzip is sent, where that differs. */
  readonly gzipSize?: number;
}

/** One rendition: a media playlist and the files that it names. */
export interface Track {
  readonly kind: TrackKind;
  readonly playlist: VideoFile;
  readonly inits: readonly VideoFile[];
  readonly segments: readonly VideoFile[];
  /** The median length of a segment. */
  readonly segmentSeconds: number;
}

/** One film or clip, in all its renditions. */
export interface Title {
  /** Its first master playlist, or its media playlist if it has no master. */
  readonly key: string;
  /** Popularity, in the catalog's unit. */
  readonly weight: number;
  readonly masters: readonly VideoFile[];
  /** Video by rising bandwidth, then audio, then subtitles. */
  readonly tracks: readonly Track[];
  /** Why the title cannot join a group. */
  readonly leftToLadder?: 'live' | 'byte ranges';
}

export interface VideoLibrary {
  readonly titles: readonly Title[];
  readonly warnings: readonly string[];
}
