import type { Readable } from 'node:stream';
import { messageOf } from '../errors.js';
import type { BodyQueue } from '../wire/body-queue.js';
import { OriginTimeout } from '../wire/status.js';

/** Feeds a stream into a body, with back-pressure. `timeoutMs` bounds each wait for the stream, not for the client. */
export function pump(stream: Readable, body: BodyQueue, timeoutMs?: number): void {
  const stalled = (): void => {
    if (!stream.isPaused()) stream.destroy(new OriginTimeout('the body stalled'));
  };
  const timer = timeoutMs === undefined ? undefined : setTimeout(stalled, timeoutMs);
  stream.on('error', (error) => body.fail(error));
  stream.on('end', () => body.end());
  stream.on('close', () => {
    clearTimeout(timer);
    if (!body.ended) body.fail(new Error('the body was cut off'));
  });
  if (body.failure) return void stream.destroy();

  body.onCancel = () => stream.destroy();
  body.onDemand = () => {
    timer?.refresh();
    stream.resume();
  };
  stream.on('data', (chunk: Buffer | string) => {
    timer?.refresh();
    try {
      if (!body.push(Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk))) stream.pause();
    } catch (error) {
      stream.destroy(new TypeError(`the stream does not yield bytes: ${messageOf(error)}`));
    }
  });
}
