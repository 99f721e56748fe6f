/** An object replaced once or twice has a new size. One that changes more often is generated for each request. */
const MAX_PLAIN_CHANGES = 2;

/** This many answers in a row of one size show that an object has settled. */
const SETTLED_STREAK = 16;

/** What traffic has shown of an object's size in one encoding. */
export type SeenSize = readonly [believed: number, last: number, streak: number, changes: number];

/**
 * Adds `count` answers, the last of them of `size`. A size that keeps changing is taken at its largest: that figure
 * soon stops moving, where the latest would call for a new scheme at every run.
 */
export function seeSize(seen: SeenSize | null, size: number | null, count: number, varied: boolean): SeenSize | null {
  if (size === null) return seen;
  const [believed, last, oldStreak, oldChanges] = seen ?? [size, size, 0, 0];
  const changed = varied || size !== last;
  const streak = changed ? 0 : Math.min(oldStreak + count, SETTLED_STREAK);
  const changes = streak === SETTLED_STREAK ? 0 : oldChanges + Number(changed);
  return [changes > MAX_PLAIN_CHANGES ? Math.max(believed, size) : size, size, streak, changes];
}
