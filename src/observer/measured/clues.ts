/** The lengths of the TLS records of one page view, in order: positive from the client, negative from the server. */
export type Trace = readonly number[];

/** HTTP/2's pings, window updates and resets make shorter records than any request. */
const MAX_CONTROL_RECORD = 44;
/** What TLS 1.3 adds inside each record. Without it, a total hardly depends on how the bytes were cut. */
const SEALING_BYTES = 17;

/** What an observer works out from a trace. */
export interface Features {
  readonly firstRequest: number;
  /** The bytes that came before the second request. */
  readonly firstResponse: number;
  readonly received: number;
  readonly requestCount: number;
  /** Sorted. Each stands for a length, and for how many requests before it had the same. */
  readonly laterRequests: Int32Array;
  /** The lengths of the server's records, sorted. */
  readonly responses: Int32Array;
}

/** A record's length has 16 bits. */
function numbered(sortedLengths: Int32Array): Int32Array {
  let repeats = 0;
  return sortedLengths
    .map((length, at) => length + 2 ** 16 * (repeats = length === sortedLengths[at - 1] ? repeats + 1 : 0))
    .sort();
}

export function featuresOf(trace: Trace): Features {
  const records = trace.filter((length) => Math.abs(length) > MAX_CONTROL_RECORD);
  const requests = [...records.keys()].filter((at) => records[at] > 0);
  const receivedIn = (some: Trace): number =>
    some.reduce((total, length) => total + (length < 0 ? -length - SEALING_BYTES : 0), 0);
  return {
    firstRequest: records[requests[0]] ?? 0,
    firstResponse: receivedIn(records.slice(0, requests[1])),
    received: receivedIn(records),
    requestCount: requests.length,
    laterRequests: numbered(Int32Array.from(requests.slice(1), (at) => records[at]).sort()),
    responses: Int32Array.from(records.filter((length) => length < 0)).sort(),
  };
}

/** How many items of one sorted list have no equal in the other. */
function extraIn(one: Int32Array, other: Int32Array): number {
  let matched = 0;
  for (let left = 0, right = 0; left < one.length && right < other.length;) {
    const difference = one[left] - other[right];
    if (difference === 0) matched++;
    if (difference <= 0) left++;
    if (difference >= 0) right++;
  }
  return one.length - matched;
}

/** Each clue is a distance between two page views. The plainest come first, since a report names the first that does. */
export const CLUES = {
  'request-length': (one, other) => Math.abs(one.firstRequest - other.firstRequest),
  size: (one, other) => Math.abs(one.firstResponse - other.firstResponse),
  'request-count': (one, other) => Math.abs(one.requestCount - other.requestCount),
  // A record's type takes a byte of its padding, so padded responses seem a byte longer when they share a record.
  'total-size': (one, other) =>
    Math.max(0, Math.abs(one.received - other.received) - Math.abs(one.responses.length - other.responses.length)),
  // A cover may hide any request's length, so a missing length tells little, and an unexpected one much.
  'file-paths': (seen, known) => extraIn(seen.laterRequests, known.laterRequests),
  'record-lengths': (one, other) => extraIn(one.responses, other.responses) + extraIn(other.responses, one.responses),
} satisfies Record<string, (one: Features, other: Features) => number>;

export type Clue = keyof typeof CLUES;
