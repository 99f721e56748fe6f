import type { ByScenario, Headline, ScenarioFigures, ScenarioName } from './observation.js';

/**
 * An observer's edge is how far lengths take them from a blind guess towards certainty. Past the first of these,
 * protection is poor. A remedy must reach the second, so that a small drift does not bring the warning back.
 */
const [POOR_EDGE, GOOD_EDGE] = [1 / 3, 1 / 5];
/** Past this share of named requests, protection is poor whatever the edge. */
export const POOR_NAMED_SHARE = 0.25;
/** Past this share of responses without padding, protection is poor whatever the scheme would do. */
export const POOR_BARE_SHARE = 0.25;
/** An object with more than this share of requests counts as named under any scheme. */
const DOMINANT_SHARE = 0.9;
export const ROUNDING = 1e-9;
/** A smaller gain is not worth a change, and is within the error of the simulated figures. */
export const WORTHWHILE_GAIN = 0.02;

type Guesses = Pick<ScenarioFigures, 'guessProbability' | 'namedShare'>;

/** The highest chance of a right guess that is not poor. */
export const poorAbove = (blind: number, edge = POOR_EDGE): number => blind + edge * (1 - blind);

function exceeds({ guessProbability, namedShare = 0 }: Guesses, blind: number, edge: number): boolean {
  if (guessProbability > poorAbove(blind, edge) + ROUNDING) return true;
  return namedShare > POOR_NAMED_SHARE + ROUNDING && blind <= DOMINANT_SHARE;
}

export const isGood = (guesses: Guesses, blind: number): boolean => !exceeds(guesses, blind, GOOD_EDGE);
export const isPoor = (guesses: Guesses, blind: number): boolean => exceeds(guesses, blind, POOR_EDGE);

export const entriesOf = <Value>(byName: ByScenario<Value>): [ScenarioName, Value][] =>
  Object.entries(byName).filter(([, value]) => value !== undefined) as [ScenarioName, Value][];

/** Of scenarios that are equally bad, `object` leads last, since it says least. */
export function headlineOf(scenarios: ByScenario<ScenarioFigures>, bareShare = 0): Headline {
  const all = entriesOf(scenarios);
  const most = Math.max(...all.map(([, { guessProbability }]) => guessProbability));
  const worst = all.filter(([, { guessProbability }]) => guessProbability >= most - ROUNDING);
  const [scenario] = worst.find(([name]) => name !== 'object') ?? worst[0];
  return { scenario, guessProbability: most, poor: bareShare > POOR_BARE_SHARE || all.some(([, { poor }]) => poor) };
}
