import { sharesOf, type Cases } from '../guessing/cases.js';
import { requestLengthOf } from '../request-length.js';
import type { Subject } from '../subject.js';

type Objects = Subject['catalog'];

export function withoutKeys(objects: Objects, isLeftOut: (key: string, size: number) => boolean): Objects {
  const kept = objects.keys.map((key, index) => !isLeftOut(key, objects.sizes[index]));
  if (!kept.includes(false)) return objects;
  const isKept = (_: unknown, index: number): boolean => kept[index];
  return {
    keys: objects.keys.filter(isKept),
    sizes: objects.sizes.filter(isKept),
    weights: objects.weights.filter(isKept),
  };
}

/** One request for one object. */
export function objectCases({ keys, sizes, weights }: Objects, http2: boolean, spread: number): Cases {
  const bounds = new Int32Array(keys.length + 1).map((_, index) => index);
  const lengths = bounds.subarray(0, -1).map((index) => requestLengthOf(keys[index], http2));
  return {
    keys,
    sizes,
    lengths,
    starts: bounds,
    ends: bounds.subarray(1),
    shares: sharesOf(weights),
    names: keys,
    ordered: 1,
    spread,
  };
}
