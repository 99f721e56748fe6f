import {
  BareStream,
  ChunkStream,
  GzipStream,
  MAX_FRAMED_BYTES,
  RecordStream,
  type StreamCarrier,
} from '../../wire/carriers/streams.js';
import type { Headers } from '../../wire/heads/head.js';
import { BodyLengthError, PIECE_BYTES } from '../../wire/pieces.js';
import type { Exchange } from '../exchange.js';

const isChunked = ({ request }: Exchange): boolean => request.httpVersion === '1.1';

/** Framing alone, for a body that nothing pads. Says so in the head. */
export function bareStream(exchange: Exchange, headers: Headers, size: number | undefined): StreamCarrier {
  if (size === undefined) delete headers['content-length'];
  else headers['content-length'] = String(size);
  if (size !== undefined || !isChunked(exchange)) return new BareStream();
  headers['transfer-encoding'] = 'chunked';
  return new ChunkStream(0);
}

/** What can pad the end of a body of unknown length. */
export function paddedStream(exchange: Exchange, headers: Headers, wraps: boolean, atEdge: boolean): StreamCarrier {
  const bare = bareStream(exchange, headers, undefined);
  if (wraps) return new GzipStream(isChunked(exchange));
  if (!isChunked(exchange) || !atEdge) return bare;
  return exchange.recordBlock ? new RecordStream(exchange.recordBlock) : new ChunkStream();
}

/** Passes a body on as it arrives, all but its ending, and gives its size. `onDrained` is called whenever little is held. */
export async function sendAsItComes(
  exchange: Exchange,
  carrier: StreamCarrier,
  size: number | undefined,
  onDrained: () => void,
): Promise<number> {
  const { body } = exchange;
  for (let sent = 0; ;) {
    await body.gather(1);
    if (body.buffered === 0) {
      if (size !== undefined && sent !== size) throw new BodyLengthError('the body is shorter than its Content-Length');
      return sent;
    }
    const slice = body.take(MAX_FRAMED_BYTES);
    sent += slice.length;
    // The last byte waits for the body's proper end.
    if (size !== undefined && sent >= size) await body.gather(1);
    if (size !== undefined && sent + body.buffered > size)
      throw new BodyLengthError('the body is longer than its Content-Length');
    await exchange.write(carrier.frame(slice));
    if (body.buffered < PIECE_BYTES) onDrained();
  }
}

export async function endStream(exchange: Exchange, carrier: StreamCarrier, padding: number): Promise<void> {
  let held: Buffer[] | undefined;
  for (const piece of carrier.ending(padding)) {
    if (held) await exchange.write(held);
    held = piece;
  }
  exchange.end(held ?? []);
}
