import { forbidsTransform } from '../../http/cache-control.js';
import { sameEtag } from '../../http/etag.js';
import type { Headers } from '../../http/headers.js';
import { paddedSize } from '../../scheme/ladder.js';
import { BareStream, ChunkStream, GzipStream, RecordStream, type StreamCarrier } from '../../wire/carriers/streams.js';
import { worthCompressing } from '../../wire/compress.js';
import { FILLER_NAME } from '../../wire/heads/head.js';
import { bareLayout } from '../../wire/layout.js';
import { wireLength } from '../../wire/length.js';
import type { UnpaddedCause } from '../tally.js';
import { describeCoding, dropHeaders, markForCaches, outdatedBy } from './caching.js';
import { carriesChunks, chooseCarrier, isGzipFile } from './carriers.js';
import { bodyFacts, type BodyFacts } from './facts.js';
import { planHead } from './head.js';
import type { Plan, Question, Refusal, Situation, StreamPlan } from './plan.js';
import { mayHoldSecret } from './secrets.js';
import { fixedCrowdOf, place, sightingOf } from './sizes.js';
import { confirm, retag, type Coding } from './validators.js';
import { recordsFor } from './writes.js';

const BODILESS = new Set([204, 205, 304]);

/**
 * How a response is sent. This does no I/O and changes none of its input. Where it needs something from the body it
 * returns a question, and is called again with the answer in `response.learned`.
 */
export function decide(situation: Situation): Plan | Refusal | Question {
  const { status, absentBody, learned } = situation.response;
  if (BODILESS.has(status)) return planBodiless(situation);
  const facts = bodyFacts(situation);
  if (facts.live) return planUnpadded(situation, ownHeaders(situation), facts.declaredSize, 'event-stream');

  const size = facts.declaredSize ?? learned.size;
  const compresses = typeof size === 'number' && wantsCompression(situation, facts, size);
  // The head that GET would send then follows from more than the origin's head.
  if (absentBody && (size === undefined || compresses || facts.format))
    return absentBody === 'available' ? { needs: 'body' } : planBodiless(situation);
  if (size === undefined) return { needs: 'size' };
  if (size === false) return planStream(situation, facts);
  if (compresses && learned.gzip === undefined) return { needs: 'gzip', size };
  return planSized(situation, facts, size, (compresses && learned.gzip) || undefined);
}

function wantsCompression(situation: Situation, { plain, mediaType }: BodyFacts, size: number): boolean {
  const { client, response, options } = situation;
  if (!options.compress || !plain || !client.gzip || !worthCompressing(mediaType, size)) return false;
  return !forbidsTransform(response.headers) && !mayHoldSecret(situation, mediaType) && !fixedCrowdOf(situation, size);
}

/** A copy of the origin's headers that the plan may change. */
function ownHeaders({ response }: Situation, coding: Coding = 'identity'): Headers {
  const headers: Headers = {};
  const outdated = outdatedBy(coding);
  for (const name in response.headers) {
    if (name === 'transfer-encoding' || name === FILLER_NAME || outdated.includes(name)) continue;
    if (name !== 'content-range' || response.status !== 200) headers[name] = response.headers[name];
  }
  return headers;
}

function planSized(situation: Situation, facts: BodyFacts, trueSize: number, gzip?: Buffer): Plan | Refusal | Question {
  const { client, response } = situation;
  const { status } = response;
  const size = gzip?.length ?? trueSize;
  const { ladder, crowd, part, objectSize, objectPadded, onGrid, sighting } = place(situation, facts, trueSize, size);
  const length = crowd ? wireLength(crowd.padded) : size;
  const chosen = crowd && chooseCarrier(situation, { facts, size, gzip, crowd, length });
  if (chosen && 'needs' in chosen) return chosen;

  const coding = chosen && chosen.coding !== 'identity' ? chosen.coding : gzip ? 'plain-gzip' : 'identity';
  const headers = ownHeaders(situation, coding);
  retag(situation, headers, ladder, coding, objectSize, objectPadded);
  describeCoding(headers, coding);
  if (!client.inRecords || (coding !== 'identity' && coding !== 'plain-gzip')) {
    markForCaches(status, headers, ladder.mode);
    const { etag } = headers;
    if (
      typeof etag === 'string' &&
      client.isRead &&
      status < 300 &&
      client.offeredTags?.some((tag) => sameEtag(tag, etag))
    )
      return { ...planUnmodified(situation, headers), sighting };
  }
  if (!chosen) {
    const foreign = facts.encoding !== '' && facts.encoding !== 'gzip';
    const cause =
      part && part.start + part.length < objectSize ? 'partial-range' : foreign ? 'foreign-encoding' : 'no-carrier';
    return { ...planUnpadded(situation, headers, size, cause), replacement: gzip, sighting };
  }

  const { carrier, layout, bodyLength = length, replacement = gzip } = chosen;
  if (carrier === 'chunks' && !client.isHead) {
    dropHeaders(headers, ['content-length']);
    headers['transfer-encoding'] = 'chunked';
  } else {
    // HEAD has no chunks, and so can give the true length. The filled head hides its digits.
    headers['content-length'] = String(carrier === 'chunks' ? size : bodyLength);
  }
  // Padding in the head of an answer to HEAD would be all that shows, and so would give the size away.
  if (client.isHead) return planHeadAlone(situation, status, headers, onGrid);
  const head = planHead(situation, status, headers, carrier === 'tls' ? undefined : length - bodyLength);
  const records = carrier === 'tls' ? recordsFor(situation, crowd, head.length) : undefined;
  const outcome = { carrier, size, length, onGrid };
  return { head, body: { layout, length: bodyLength }, replacement, records, outcome, sighting };
}

function planHeadAlone(situation: Situation, status: number, headers: Headers, onGrid = false): Plan {
  const head = planHead(situation, status, headers);
  const records = head.inRecords ? recordsFor(situation, { smallest: 0, padded: 0 }, head.length) : undefined;
  return { head, records, outcome: { carrier: 'head-only', size: 0, length: 0, onGrid } };
}

function planUnmodified(situation: Situation, headers: Headers): Plan {
  dropHeaders(headers, ['content-length', 'content-encoding', 'content-range']);
  return planHeadAlone(situation, 304, headers);
}

/** A head alone, with no word of a length that it cannot know. */
function planBodiless(situation: Situation): Plan {
  const { client, response } = situation;
  const headers = ownHeaders(situation);
  markUnlessInRecords(situation, headers);
  if (response.status === 304) {
    confirm(headers, client.revalidating, client.shared);
    return planUnmodified(situation, headers);
  }
  dropHeaders(headers, ['content-length']);
  if (response.status === 205) headers['content-length'] = '0';
  return planHeadAlone(situation, response.status, headers);
}

/** For a body that was too slow or too long to wait for. Only its end can be padded. */
function planStream(situation: Situation, facts: BodyFacts): Plan | Refusal {
  const { client, response, scheme, options, draw } = situation;
  if (options.unpadded === 'refuse') return planUnpadded(situation, ownHeaders(situation), undefined, 'unknown-length');
  if (client.isHead) return planBodiless(situation);

  const ladder = scheme.ladders[client.encoding];
  const wraps = facts.plain && client.gzip && !client.inRecords && !isGzipFile(situation, facts);
  const coding = wraps ? 'padded-gzip' : 'identity';
  const headers = ownHeaders(situation, coding);
  let carrier = frameBare(situation, headers, undefined);
  if (wraps) carrier = new GzipStream(client.ownChunks);
  else if (carriesChunks(situation))
    carrier = client.inRecords ? new RecordStream(options.recordBlock!) : new ChunkStream();
  // The tag of a padded copy names its size, which is not known yet.
  retag(situation, headers, ladder, coding, 0, 0);
  describeCoding(headers, coding);
  markUnlessInRecords(situation, headers);
  const ending: StreamPlan['ending'] = (size) => {
    const rungs = [size, carrier.length].map((least) => wireLength(paddedSize(ladder, least, draw)));
    const padding = rungs.find((rung) => rung >= carrier.length)! - carrier.length;
    const sighting = sightingOf(situation, facts, size);
    if (carrier.room > 0 && padding <= carrier.room) return { padding, cause: 'streamed', sighting };
    return { padding: 0, cause: 'unknown-length', sighting };
  };
  const outcome = { cause: carrier.room > 0 ? 'streamed' : 'unknown-length' } as const;
  return { ...planHeadAlone(situation, response.status, headers), stream: { carrier, ending }, outcome };
}

/** Serves a response that nothing can pad, or refuses it. */
function planUnpadded(
  situation: Situation,
  headers: Headers,
  size: number | undefined,
  cause: UnpaddedCause,
): Plan | Refusal {
  const { client, response, options } = situation;
  // Refusing parts would break every download in parts, whose last part does carry the padding.
  if (options.unpadded === 'refuse' && cause !== 'partial-range' && !response.own)
    return { refusedWith: cause === 'no-carrier' || cause === 'foreign-encoding' ? 406 : 502, cause };

  const carrier = frameBare(situation, headers, size);
  markUnlessInRecords(situation, headers);
  const { head, records } = planHeadAlone(situation, response.status, headers);
  if (client.isHead) return { head, records };
  if (size === undefined || cause === 'event-stream')
    return { head, records, stream: { carrier, size }, outcome: { cause } };
  // Its length shows, but neither its head's nor the pace of its origin need to.
  const whole = records && recordsFor(situation, { smallest: size, padded: size }, head.length);
  return { head, body: { layout: bareLayout(size), length: size }, records: whole, outcome: { cause } };
}

/** Framing alone, for a body that nothing pads. Says so in the head. */
function frameBare({ client }: Situation, headers: Headers, size: number | undefined): StreamCarrier {
  if (size === undefined) dropHeaders(headers, ['content-length']);
  else headers['content-length'] = String(size);
  if (size !== undefined || !client.http11) return new BareStream();
  headers['transfer-encoding'] = 'chunked';
  return client.ownChunks ? new ChunkStream(0) : new BareStream();
}

/** No cache stands between us and a client whose TLS we end, so there the origin's word on caching is left alone. */
function markUnlessInRecords({ client, response, scheme }: Situation, headers: Headers): void {
  if (!client.inRecords) markForCaches(response.status, headers, scheme.ladders[client.encoding].mode);
}
