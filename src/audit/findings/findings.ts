import type { Encoding } from '../../catalog/catalog.js';
import { quoted } from '../../catalog/bad-input.js';
import { countOf, formatBits, formatCount } from '../../report/format.js';
import { headerText } from '../../http/headers.js';
import { bareObjects, hasBareBody, hasFiller, isInRecords } from './bare.js';
import { NEGLIGIBLE_BITS, type Estimate } from '../../observer/measured/estimate.js';
import type { Sighting } from '../watch/observer.js';
import type { Reference } from '../reference.js';
import { leakageOf, outcomeOf, varies, type Watched } from '../watched.js';
import { explainHeads, textLengthOf } from './heads.js';

/** The ETag of a copy that left sizeveil in gzip or brotli. */
const WRAPPED_TAG = /-sv[ed][gb][0-9a-f]+"$/;
/** An interval wider than this is worth more fetches. */
const WIDE_BITS = 0.5;

export interface Finding {
  readonly cause:
    | 'not-padded'
    | 'padding-stripped'
    | 'no-carrier'
    | 'wrapper-sliced'
    | 'heads-differ'
    | 'records-follow-size'
    | 'http2-records'
    | 'other-scheme'
    | 'catalog-differs'
    | 'noisy'
    | 'cover-blocked'
    | 'cover-cached'
    | 'cover-missing'
    | 'other-hosts';
  readonly message: string;
}

const FRONT_CAUSES: readonly Finding['cause'][] = [
  'padding-stripped',
  'no-carrier',
  'heads-differ',
  'records-follow-size',
];

/** Whether something undoes the padding, which no other scheme would mend. */
export const blamesFront = ({ cause }: Finding): boolean => FRONT_CAUSES.includes(cause);

interface Case {
  readonly encoding: Encoding;
  /** Only those that were measured. */
  readonly objects: readonly Watched[];
  readonly measured: Estimate;
  readonly reference: Reference;
  /** An object of whose wrapper a range gave a slice. */
  readonly sliced?: Watched;
}

function strippedBy(encoding: Encoding, { headers }: Sighting): Finding {
  const stripped = (message: string): Finding => ({ cause: 'padding-stripped', message });
  if (/varnish/i.test(headerText(headers.via)) && (encoding === 'gzip' || WRAPPED_TAG.test(headerText(headers.etag)))) {
    return stripped(
      'Varnish decompresses responses, which removes the padding inside the gzip. Start it with -p http_gzip_support=off.',
    );
  }
  if (WRAPPED_TAG.test(headerText(headers.etag))) {
    return stripped(
      'A proxy or CDN decompresses or recompresses responses, which removes the padding. In nginx, turn gunzip off.',
    );
  }
  if (encoding === 'gzip')
    return stripped('A proxy or CDN drops Accept-Encoding from the request, or decompresses the response.');
  return {
    cause: 'no-carrier',
    message:
      'Behind a proxy or CDN, a client that does not accept gzip can get only about 3 KB of padding, in a header. ' +
      'Let sizeveil serve HTTPS itself, or use --position cdn with --in-format or --unpadded refuse.',
  };
}

function bareFinding({ encoding, objects }: Case, bare: readonly Watched[]): Finding {
  const count = `${formatCount(bare.length)} of ${countOf(objects.length, 'object')} arrived with no padding.`;
  const sighting = bare.flatMap(({ sightings }) => sightings).find(hasFiller);
  if (!sighting) {
    return { cause: 'not-padded', message: `${count} This server is not sizeveil, or these requests bypass sizeveil.` };
  }
  const { cause, message } = strippedBy(encoding, sighting);
  return { cause, message: `${count} ${message}` };
}

function paddingFindings(found: Case): Finding[] {
  const { objects, measured, reference } = found;
  const bestBits = reference.best.mutualInformation;
  const bare = bareObjects(objects);
  // The rungs of some other padding are true sizes too, so a few bare bodies matter only if they leak.
  const excess = measured.low > bestBits + NEGLIGIBLE_BITS;
  if (bare.length === objects.length) return [bareFinding(found, bare)];

  const findings: Finding[] = [];
  // Where the body holds no padding the head may, so it counts too.
  const bodies = leakageOf(objects, (sighting, object) => {
    if (isInRecords(object, sighting)) return { length: sighting.length, appearance: '' };
    return { length: sighting.body + (hasBareBody(object, sighting) ? textLengthOf(sighting) : 0), appearance: '' };
  });
  const lengths = leakageOf(objects, (sighting) => ({ length: sighting.length, appearance: '' }));
  // A filled head shows that sizeveil is there, and then the estimate is evidence enough.
  const stripped =
    measured.bits > bestBits + NEGLIGIBLE_BITS && bare.some(({ sightings }) => sightings.some(hasFiller));
  if (bare.length > 0 && (excess || stripped)) {
    findings.push(bareFinding(found, bare));
  } else if (bodies.low > bestBits + NEGLIGIBLE_BITS && excess && !reference.referenceEstimated) {
    const message =
      'Responses are padded, but less well than is possible for these objects. The server may know other sizes or ' +
      'popularity, may still be starting, or may have a tighter limit: give audit the same --max-factor, --slack, --budget or --crowd.';
    findings.push({ cause: 'other-scheme', message });
  }
  if (lengths.bits > bodies.bits + NEGLIGIBLE_BITS) {
    const message = `Response headers differ in length, which gives away ${formatBits(lengths.bits - bodies.bits)} bits.`;
    findings.push({ cause: 'heads-differ', message: `${message} ${explainHeads(objects)}` });
  }
  return findings;
}

function framingFindings({ objects, measured }: Case): Finding[] {
  if (measured.framingBits > NEGLIGIBLE_BITS) {
    const message =
      `Responses of equal length are cut into different TLS records, frames or chunks, which gives away ` +
      `${formatBits(measured.framingBits)} bits. The server or proxy that handles HTTPS cuts them at places that depend on the true size or the headers.`;
    return [{ cause: 'records-follow-size', message }];
  }
  const withRecords = leakageOf(objects, (sighting) => ({ ...outcomeOf(sighting), appearance: sighting.records }));
  const more = withRecords.framingBits - measured.framingBits;
  if (more <= NEGLIGIBLE_BITS) return [];
  const message =
    `For HTTP/2, the figures count only the total size of each response. An observer who can also tell which TLS records belong to it learns ` +
    `${formatBits(more)} bits more.`;
  return [{ cause: 'http2-records', message }];
}

function slicingFindings({ sliced }: Case): Finding[] {
  if (!sliced) return [];
  const message =
    `A proxy or CDN answers a Range request with a piece of the padded gzip data and not of the file, as for ${quoted(sliced.key)}. That client ` +
    'gets wrong bytes, often with no error. Have the proxy ignore Range for a response with a Content-Encoding, ' +
    'as config/varnish.vcl does. In nginx, turn proxy_force_ranges off and empty the cache.';
  return [{ cause: 'wrapper-sliced', message }];
}

/** The likely causes of leakage past the best possible, and reasons to doubt the figures. */
export function findingsOf(found: Case): Finding[] {
  const { objects, measured } = found;
  const findings = [...slicingFindings(found), ...paddingFindings(found), ...framingFindings(found)];
  const other = objects.filter(
    ({ size, sightings: [{ content }] }) => content.decoded !== size && content.unpadded !== size,
  );
  if (other.length > 0) {
    const message = `${countOf(other.length, 'object')} had another size than the catalog gives. The catalog is out of date, or padding is put inside the files (--in-format).`;
    findings.push({ cause: 'catalog-differs', message });
  }
  if (objects.some(varies) && measured.high - measured.low > WIDE_BITS) {
    const message =
      'One object looks different from fetch to fetch, which makes the figures less exact. More --repeats may help.';
    findings.push({ cause: 'noisy', message });
  }
  return findings;
}
