import { endianness } from 'node:os';
import type { Ladder } from '../../scheme/ladder.js';
import type { Codec } from '../../store/typed-record.js';
import { CrowdTable } from '../../video/crowd-table.js';
import type { Scheme } from '../scheme.js';

type LadderHeading = Omit<Ladder, 'rungs' | 'weights'> & { rungs: number; weights: number };
type Heading = Omit<Scheme, 'ladders' | 'video'> & { ladders: LadderHeading[] };

/** A copy, turned to or from little-endian order. */
function littleEndian(bytes: Uint8Array): Uint8Array {
  const copy = new Uint8Array(bytes);
  if (endianness() === 'BE') Buffer.from(copy.buffer).swap64();
  return copy;
}

const bytesOf = (values: Float64Array): Uint8Array =>
  littleEndian(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));

/**
 * A line of JSON, then each ladder's rungs and weights as doubles: exact, and quick to read on the serving thread
 * even where every size is a rung. A ladder that both encodings share is written once.
 *
 * Version 2 adds two settings, and the table of video crowds after the ladders. A reader of version 1 would pass over
 * all three, and pad the segments by a ladder that was solved without them.
 */
export const schemeCodec: Codec<Scheme> = {
  versionOf: ({ video, settings }) => ((video ?? settings.videoCrowd ?? settings.maxGuess) === undefined ? 1 : 2),

  encode({ video, ...scheme }) {
    const ladders = [...new Set([scheme.ladders.identity, scheme.ladders.gzip])];
    const heading: Heading = {
      ...scheme,
      ladders: ladders.map((ladder) => ({ ...ladder, rungs: ladder.rungs.length, weights: ladder.weights.length })),
    };
    const columns = ladders.flatMap(({ rungs, weights }) => [bytesOf(rungs), bytesOf(weights)]);
    return Buffer.concat([Buffer.from(`${JSON.stringify(heading)}\n`), ...columns, ...(video ? [video] : [])]);
  },

  decode(body) {
    let offset = body.indexOf('\n') + 1;
    const heading = JSON.parse(body.toString('utf8', 0, offset)) as Heading;
    const take = (length: number): Float64Array =>
      new Float64Array(littleEndian(body.subarray(offset, (offset += length * Float64Array.BYTES_PER_ELEMENT))).buffer);
    const ladders = heading.ladders.map((ladder) => ({
      ...ladder,
      rungs: take(ladder.rungs),
      weights: take(ladder.weights),
    }));
    // Decoding the table here refuses a version that this release cannot read, before the scheme is put in use.
    const video = offset < body.length && { video: CrowdTable.decode(body.subarray(offset)).encode() };
    return { ...heading, ladders: { identity: ladders[0], gzip: ladders.at(-1)! }, ...video };
  },
};
