/** A stream of frames, each a header of fixed length that gives the length of the payload after it. */
export interface FrameFormat {
  readonly headerBytes: number;
  readonly payloadBytes: (header: Buffer) => number;
}

export const TLS_RECORDS: FrameFormat = { headerBytes: 5, payloadBytes: (header) => header.readUInt16BE(3) };
export const HTTP2_FRAMES: FrameFormat = { headerBytes: 9, payloadBytes: (header) => header.readUIntBE(0, 3) };

/** Follows frames through chunks cut anywhere. `onSlice` gets every byte again, in slices that span no two frames. */
export function frameScanner(
  format: FrameFormat,
  onFrame: (payloadBytes: number, header: Buffer) => void,
  onSlice?: (slice: Buffer) => void,
): (chunk: Buffer) => void {
  const header = Buffer.alloc(format.headerBytes);
  let filled = 0;
  let unread = 0;
  return (chunk) => {
    for (let at = 0; at < chunk.length;) {
      const start = at;
      if (unread === 0) {
        const copied = chunk.copy(header, filled, at);
        at += copied;
        filled = (filled + copied) % header.length;
        if (filled === 0) onFrame((unread = format.payloadBytes(header)), header);
      }
      const taken = Math.min(unread, chunk.length - at);
      unread -= taken;
      at += taken;
      onSlice?.(chunk.subarray(start, at));
    }
  };
}
