import { planRecords, writeLength, type RecordPlan } from '../../wire/carriers/records.js';
import { SHORTEST_HEAD_BYTES } from '../../wire/cost.js';
import { MAX_PADDED_HEAD_BYTES } from '../../wire/heads/head.js';
import { PIECE_BYTES } from '../../wire/pieces.js';
import type { Plan, Situation } from './plan.js';
import type { Crowd } from './ranges.js';

const FRAME_HEADER_BYTES = 9;

/** The records of every response in a crowd. On HTTP/1.1 they hide the head's length too. */
export function recordsFor({ client, options }: Situation, { smallest, padded }: Crowd, head: number): RecordPlan {
  if (client.http2) return planRecords(options.recordBlock!, FRAME_HEADER_BYTES, smallest, padded);
  // A cover changes the head anyway, so a filler there can do the work of several writes.
  const leastHead = options.coverRequests ? MAX_PADDED_HEAD_BYTES : SHORTEST_HEAD_BYTES;
  return planRecords(options.recordBlock!, 0, smallest + leastHead, padded + head);
}

/** The length of one write. On HTTP/1.1, `total` includes the head, so that the writes do not show where it ends. */
export function writeLengthAt({ records }: Plan, total: number, index: number): number {
  return records ? total && writeLength(records, total, index) : Math.min(PIECE_BYTES, total - index * PIECE_BYTES);
}
