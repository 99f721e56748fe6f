import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import { parseRange } from '../http/range.js';
import type { Target } from '../http/target.js';
import { BodyQueue } from '../wire/body-queue.js';
import type { Lease } from '../wire/buffer-pool.js';
import type { StoredBody } from '../wire/stored-body.js';
import { clientOf } from './client.js';
import { removeCover } from './cover.js';
import type { Scheme } from './deciding/plan.js';
import type { ClientProfile } from './deciding/profile.js';
import { mayKeep, offeredTags, restoreIfRange, restoreOriginTags, revalidate } from './deciding/validators.js';
import type { PaddingOptions } from './options.js';
import { CLIENT_GONE, Sender } from './sending/sender.js';
import { Http1Sink, Http2Sink, type Writer } from './sending/sink.js';

/** One request and its response, from the first header to the last piece. */
export class Exchange extends Sender {
  readonly request: IncomingMessage;
  readonly client: ClientProfile;
  readonly lease: Lease = { bytes: 0 };
  /** The cache's body that is being sent. */
  entry: StoredBody | undefined;

  /** Also rewrites the request's headers into what the origin should see. */
  constructor(
    readonly response: ServerResponse,
    writer: Writer,
    readonly target: Target | undefined,
    options: PaddingOptions,
    scheme: Scheme,
  ) {
    const request = response.req;
    const { stream } = response as unknown as Http2ServerResponse;
    super(
      request.httpVersionMajor === 2 ? new Http2Sink(stream) : new Http1Sink(response, writer),
      options.sendTimeout,
    );
    const { headers } = request;
    removeCover(headers, request.rawHeaders);
    const client = (this.client = clientOf(request, options));
    this.request = request;

    // The ladders are solved for these two, and no other encoding can always be padded from inside.
    headers['accept-encoding'] = client.encoding;
    restoreOriginTags(headers, 'if-match');
    if (!client.isRead) restoreOriginTags(headers, 'if-none-match');
    else if ((headers.range ?? headers['if-none-match'] ?? headers['if-modified-since']) !== undefined) {
      const range = headers.range === undefined ? undefined : parseRange(headers.range);
      if (client.inRecords || (range && !client.takesWrapper)) restoreIfRange(headers);
      else delete headers.range;
      const offered = offeredTags(headers);
      const revalidating = revalidate(headers, client.shared, (copy) =>
        mayKeep({ client, scheme, options }, target?.key ?? '', copy),
      );
      this.client = { ...client, range, offeredTags: offered, revalidating };
    }
  }

  read(entry: StoredBody): void {
    if (this.closed || this.entry) return;
    this.entry = entry;
    entry.startReading();
  }

  replaceBody(body = new BodyQueue()): BodyQueue {
    this.body.cancel(CLIENT_GONE);
    body.reserve = this.body.reserve;
    this.body = body;
    if (this.closed) body.cancel(CLIENT_GONE);
    return body;
  }

  override close(): void {
    if (this.closed) return;
    super.close();
    this.body.cancel(CLIENT_GONE);
    this.entry?.stopReading();
  }
}
