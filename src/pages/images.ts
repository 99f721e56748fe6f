import { pathUnder } from './addresses.js';
import type { Load, Page } from './html.js';

/** Why the markup keeps an image from being inlined. `loaded-anyway`: the page also loads it in another way. */
export type MarkupObstacle = 'other-origin' | 'responsive' | 'fragment' | 'loaded-anyway';

export type Place = NonNullable<Load['place']>;

/** By path, the places of each image that the markup lets be inlined, and a cause for each of the rest. */
export function sortImages(
  { loads, choices }: Page,
  root: URL,
): { places: Map<string, Place[]>; left: MarkupObstacle[] } {
  const places = new Map<string, Place[]>();
  const left = new Map<string, MarkupObstacle>();
  const loadedAnyway = new Set(choices.flatMap((url) => pathUnder(root, url) ?? []));
  for (const { url, kind, place } of loads) {
    const path = pathUnder(root, url);
    if (path !== undefined && (!place || url.hash)) loadedAnyway.add(path);
    if (kind !== 'image' && kind !== 'responsive') continue;
    if (path === undefined) left.set(url.href, 'other-origin');
    else if (!place) left.set(url.href, 'responsive');
    else if (url.hash) left.set(url.href, 'fragment');
    else if (places.has(path)) places.get(path)!.push(place);
    else places.set(path, [place]);
  }
  for (const path of loadedAnyway) if (places.delete(path)) left.set(path, 'loaded-anyway');
  return { places, left: [...left.values()] };
}
