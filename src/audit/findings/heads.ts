import { codedLength } from '../../wire/heads/fronted.js';
import { headerText, type Headers } from '../../http/headers.js';
import { FILLER_NAME } from '../../wire/heads/head.js';
import { groupBy, sumOf } from '../../observer/measured/tallies.js';
import type { Sighting } from '../watch/observer.js';
import type { Watched } from '../watched.js';
import { hasFiller } from './bare.js';

const LISTED_HEADERS = 5;

/** Responses that ought to look alike. */
type Crowd = readonly Sighting[];

/** The head's fields as text, before any compression for HTTP/2. */
export function textLengthOf({ headers }: Sighting): number {
  return sumOf(Object.entries(headers), ([name, value]) => `${name}: ${headerText(value)}\r\n`.length);
}

/** Node joins the fillers, which a front codes one by one. */
const codedLengthOf = ({ headers }: Sighting): number =>
  codedLength({ ...(headers as Headers), [FILLER_NAME]: headerText(headers[FILLER_NAME]).split(', ') });

function differ<T>(items: readonly T[], measure: (item: T) => unknown): boolean {
  return new Set(items.map(measure)).size > 1;
}

/** The headers whose values, in one of the crowds, are `telling`. The filler only ever makes up for the others. */
function namesWhere(crowds: readonly Crowd[], telling: (values: string[], name: string) => boolean): string {
  const names = new Set<string>();
  for (const crowd of crowds) {
    for (const name of new Set(crowd.flatMap(({ headers }) => Object.keys(headers)))) {
      const values = crowd.map(({ headers }) => headerText(headers[name]));
      if (!name.startsWith(FILLER_NAME) && telling(values, name)) names.add(name);
    }
  }
  return [...names].slice(0, LISTED_HEADERS).join(', ') || 'none';
}

/** Why heads differ on the wire, and what to do. */
export function explainHeads(objects: readonly Watched[]): string {
  const firsts = objects.map(({ sightings }) => sightings[0]);
  const crowds = [...groupBy(firsts, ({ body }) => body).values()];
  const uneven = crowds.filter((crowd) => differ(crowd, textLengthOf));
  if (uneven.length > 0 || !firsts.some((sighting) => sighting.protocol === 'HTTP/2' && hasFiller(sighting))) {
    const names = namesWhere(uneven, (values) => differ(values, ({ length }) => length));
    return `Headers that vary in length: ${names}. A proxy or CDN may add or change them, or the headers may be longer than --head-length.`;
  }

  const unevenInCode = crowds.filter((crowd) => differ(crowd, codedLengthOf));
  if (unevenInCode.length > 0) {
    const names = namesWhere(unevenInCode, (values, name) => differ(values, (value) => codedLength({ [name]: value })));
    return (
      `They have the same length as text, but not once the proxy or CDN has compressed them for HTTP/2. Headers that then vary: ${names}. ` +
      'Run sizeveil with --position cdn and the --head-length that its log names, and have the proxy add no header that varies.'
    );
  }

  const sharedBySome = (values: string[], name: string): boolean =>
    name !== 'date' && new Set(values).size > 1 && new Set(values).size < values.length;
  return (
    'They have the same length, but on HTTP/2 the proxy or CDN shortens a value that it has sent before on the ' +
    `connection. Values that only some objects share: ${namesWhere(crowds, sharedBySome)}. ` +
    'No padding can make up for that. nginx and HAProxy do not do it.'
  );
}
