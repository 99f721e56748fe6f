import type { FastifyReply } from 'fastify';
import { Readable } from 'node:stream';
import { ReadableStream } from 'node:stream/web';
import { pump } from '../origin/pump.js';
import type { Interception } from '../embedded/intercept.js';
import type { Answer } from '../padder/answer.js';

function streamOf(payload: unknown): Readable | undefined {
  if (typeof payload === 'string' || Buffer.isBuffer(payload)) return Readable.from([payload]);
  if (payload instanceof ReadableStream) return Readable.fromWeb(payload);
  return typeof (payload as Readable | null | undefined)?.pipe === 'function' ? (payload as Readable) : undefined;
}

/**
 * Keeps the payload of a HEAD reply, since the head that GET would send can depend on the body: on its
 * length, or on how well it compresses. Returns the payload that Fastify should go on with.
 */
export function keepBodyOfHead(interception: Interception, reply: FastifyReply, payload: unknown): unknown {
  const stream = streamOf(payload);
  if (!stream) return payload;
  const encoding = reply.getHeader('content-encoding');
  stream.on('error', () => {});
  reply.raw.once('close', () => stream.destroy());

  interception.completeHead = (answer) => {
    const bodiless: Answer = { ...answer, withBody: 'unavailable' };
    // A later hook has encoded the body, so ours is not what GET would send.
    if (answer.headers['content-encoding'] !== encoding) return bodiless;
    const withBody = async (): Promise<Answer> => {
      const body = interception.exchange.replaceBody();
      pump(stream, body);
      await body.gather(1);
      // A handler that knows of HEAD gives the length with an empty body.
      return body.buffered === 0 && Number(answer.headers['content-length']) > 0 ? bodiless : answer;
    };
    return { ...answer, withBody };
  };
  return typeof payload === 'string' || Buffer.isBuffer(payload) ? payload : Readable.from([]);
}
