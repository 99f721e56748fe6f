import { extname } from 'node:path/posix';
import type { Catalog } from '../catalog/catalog.js';
import { withoutQuery } from '../http/target.js';
import { countBelow } from '../scheme/arrays.js';
import { measure, unpaddedBits, type Measures } from '../scheme/measures/leakage.js';
import type { Settings } from '../scheme/settings.js';
import { solveTable } from '../scheme/solve.js';
import { sizeTable, type SizeTable } from '../scheme/table.js';
import { isPartial } from './sample.js';
import type { Sighting } from './watch/observer.js';
import { isMeasured, type Watched } from './watched.js';
import { groupBy } from '../observer/measured/tallies.js';

/** What a measurement is compared with. */
export interface Reference {
  /** The sizes as they would be sent with no padding. */
  readonly table: SizeTable;
  readonly unpaddedBits: number;
  readonly best: Measures;
  /** Whether the sizes of objects outside the sample had to be guessed. */
  readonly referenceEstimated: boolean;
}

/** What the object would cost this client with no padding. Plain bytes past the catalog's size count as filler. */
export function sentSizeIn({ size }: Watched, { content, headers }: Sighting): number {
  return headers['content-encoding'] === undefined ? Math.min(content.unpadded, size) : content.unpadded;
}

export const sentSizeOf = (object: Watched): number => sentSizeIn(object, object.sightings[0]);

/** Gives each object outside the sample the compression of the next larger one of its type inside it. */
function guessSentSizes({ keys, sizes }: Catalog, measured: readonly Watched[]): Float64Array {
  const typeOf = (key: string): string => extname(withoutQuery(key)).toLowerCase();
  const bySize = measured.filter(({ size }) => size > 0).sort((one, other) => one.size - other.size);
  const byType = groupBy(bySize, ({ key }) => typeOf(key));
  const sizesByType = new Map(Array.from(byType, ([type, objects]) => [type, objects.map(({ size }) => size)]));
  return sizes.map((size, index) => {
    const type = typeOf(keys[index]);
    const alike = byType.get(type);
    const model = alike?.[countBelow(sizesByType.get(type)!, size)] ?? alike?.at(-1);
    return model ? Math.round(size * (sentSizeOf(model) / model.size)) : size;
  });
}

const needsGuesses = (objects: readonly Watched[]): boolean =>
  isPartial(objects) && objects.some((object) => isMeasured(object) && sentSizeOf(object) !== object.size);

/** The whole catalog at the sizes really sent. Objects that could not be fetched have no weight. */
export function sentCatalogOf(
  catalog: Catalog,
  objects: readonly Watched[],
): Pick<Catalog, 'keys' | 'sizes' | 'weights'> {
  const sizes = needsGuesses(objects) ? guessSentSizes(catalog, objects.filter(isMeasured)) : catalog.sizes.slice();
  const weights = catalog.weights.slice();
  for (const object of objects) {
    if (isMeasured(object)) sizes[object.index] = sentSizeOf(object);
    else weights[object.index] = 0;
  }
  return { keys: catalog.keys, sizes, weights };
}

export function referenceOf(catalog: Catalog, objects: readonly Watched[], settings: Settings): Reference {
  const table = sizeTable(sentCatalogOf(catalog, objects));
  const best = measure(table, solveTable(table, settings));
  return { table, unpaddedBits: unpaddedBits(table), best, referenceEstimated: needsGuesses(objects) };
}
