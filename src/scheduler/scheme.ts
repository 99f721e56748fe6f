import type { Encoding } from '../catalog/catalog.js';
import { emptyLadder, type Ladder } from '../scheme/ladder.js';
import { hasFactorLimit, type Settings } from '../scheme/settings.js';
import { CrowdTable } from '../video/crowd-table.js';

export type Ladders = Record<Encoding, Ladder>;

/** All that decides a padded size. Plain data. */
export interface Sizing {
  readonly ladders: Ladders;
  /** An encoded `CrowdTable`, which overrides the ladders for the files of grouped titles. */
  readonly video?: Uint8Array;
}

export const tableOf = (sizing: Sizing | undefined): CrowdTable | undefined =>
  sizing?.video && CrowdTable.decode(sizing.video);

/** What a run proposes to publish. */
export interface Draft extends Sizing {
  readonly changedShare: number;
  /** The requests that had been counted when it was solved. */
  readonly requests: number;
}

export interface Scheme extends Draft {
  readonly version: number;
  readonly publishedAt: number;
  readonly settings: Settings;
}

export function describeSettings(settings: Settings): string {
  const { algorithm, maxFactor, slack, budget, crowd, maxGuess, videoCrowd } = settings;
  return [
    crowd === undefined ? algorithm : `crowd of ${crowd}`,
    hasFactorLimit(settings) ? `max factor ${maxFactor}` : 'no max factor',
    `slack ${slack}`,
    ...(budget === undefined ? [] : [`budget ${budget}`]),
    ...(maxGuess === undefined ? [] : [`max guess ${maxGuess}`]),
    ...(videoCrowd === undefined ? [] : [`video crowd of ${videoCrowd}`]),
  ].join(', ');
}

export const sameSettings = (a: Settings, b: Settings): boolean => describeSettings(a) === describeSettings(b);

/** Two schemes share a version only when one was published into an emptied store. The older is the one in use. */
export function supersedes(a: Scheme, b: Scheme): boolean {
  return a.version === b.version ? a.publishedAt < b.publishedAt : a.version > b.version;
}

/** Ladders with no rungs, under which every size falls to the grid. */
export function gridLadders(settings: Settings): Ladders {
  const ladder = emptyLadder(settings);
  return { identity: ladder, gzip: ladder };
}
