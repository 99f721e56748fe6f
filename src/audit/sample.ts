import { crc32 } from 'node:zlib';
import type { Catalog } from '../catalog/catalog.js';
import { sum } from '../scheme/arrays.js';

export interface SampledObject {
  readonly index: number;
  readonly key: string;
  readonly size: number;
  /** Its own share of all requests. */
  readonly share: number;
  /** The share that it stands for: its own, and that of objects that were not drawn. */
  readonly weight: number;
}

/** Uniform in (0, 1) and fixed by the key, so that two audits of one catalog fetch the same objects. */
export function lotOf(key: string): number {
  let mixed = crc32(key);
  for (let round = 0; round < 2; round++) mixed = Math.imul(mixed ^ (mixed >>> 16), 0x45d9f3b);
  return (((mixed ^ (mixed >>> 16)) >>> 0) + 0.5) / 2 ** 32;
}

/**
 * Priority sampling (Duffield, Lund and Thorup): popular objects are always drawn, and the others in proportion to
 * their popularity. An object that nobody asks for adds nothing to the leakage, and is left out unless `count` is 'all'.
 */
export function sampleOf({ keys, sizes, weights }: Catalog, count: number | 'all'): SampledObject[] {
  const total = sum(weights);
  const priorities = weights.map((weight, index) => weight / total / lotOf(keys[index]));
  const threshold = count !== 'all' && keys.length > count ? priorities.slice().sort()[keys.length - count - 1] : 0;
  const sample: SampledObject[] = [];
  for (let index = 0; index < keys.length; index++) {
    if (count !== 'all' && priorities[index] <= threshold) continue;
    const share = weights[index] / total;
    sample.push({ index, key: keys[index], size: sizes[index], share, weight: Math.max(share, threshold) });
  }
  return sample;
}

/** Whether the objects stand for others, or are all that anybody asks for. */
export function isPartial(sample: readonly SampledObject[]): boolean {
  return sample.some(({ share, weight }) => weight > share);
}
