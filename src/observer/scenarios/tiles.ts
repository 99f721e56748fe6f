import { CaseBuilder, type Cases } from '../guessing/cases.js';
import { requestLengthOf } from '../request-length.js';
import type { Subject } from '../subject.js';

/** The layer and the zoom, the column, the row, and what follows, as in `/osm/12/2200/1343@2x.png`. */
const TILE_KEY = /^((?:.*\/)?[12]?\d\/)(0|[1-9]\d{0,8})\/(0|[1-9]\d{0,8})((?:[.@?][^/]*)?)$/;
const NEIGHBOURS = [-1, 0, 1].flatMap((across) => [-1, 0, 1].map((down) => [across, down]));

/** One case for each view of 3 by 3 tiles, as popular as its middle one. The tiles come in any order. */
export function viewCases({ keys, sizes, weights }: Subject['catalog'], http2: boolean): Cases | undefined {
  const tiles = new Map<string, number>();
  keys.forEach((key, index) => TILE_KEY.test(key) && tiles.set(key, index));
  const cases = new CaseBuilder();
  let views = 0;
  for (const [key, middle] of tiles) {
    const [, layer, column, row, ending] = TILE_KEY.exec(key)!;
    const view = NEIGHBOURS.map(([across, down]) => tiles.get(`${layer}${+column + across}/${+row + down}${ending}`));
    if (!view.every((index) => index !== undefined)) continue;
    for (const index of view) cases.addRequest(keys[index], sizes[index], requestLengthOf(keys[index], http2));
    cases.addCase(weights[middle]);
    views++;
  }
  return views > 1 ? cases.build({ ordered: 0 }) : undefined;
}
