import type { IncomingHttpHeaders } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Dispatcher } from 'undici';
import type { BodyQueue } from '../../wire/body-queue.js';
import type { Headers } from '../../wire/heads/head.js';
import { OriginTimeout, type OriginResponse } from '../origin.js';

const TIMEOUT_CODES = new Set(['UND_ERR_CONNECT_TIMEOUT', 'UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT']);

/** Takes one response from undici straight into a body queue, with no stream in between. */
export class ResponseReceiver implements Dispatcher.DispatchHandler {
  readonly #body: BodyQueue;
  readonly #onHead: (response: OriginResponse) => void;
  readonly #onError: (error: Error) => void;

  constructor(body: BodyQueue, onHead: (response: OriginResponse) => void, onError: (error: Error) => void) {
    this.#body = body;
    this.#onHead = onHead;
    this.#onError = onError;
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    const body = this.#body;
    const abort = (): void => controller.abort(body.failure as Error);
    if (body.failure) return abort();
    body.onCancel = abort;
    body.onDemand = () => controller.resume();
  }

  onRequestUpgrade(
    _: Dispatcher.DispatchController,
    status: number,
    headers: IncomingHttpHeaders,
    tunnel: Duplex,
  ): void {
    this.#body.end();
    this.#onHead({ status, headers: headers as Headers, tunnel });
  }

  onResponseStart(controller: Dispatcher.DispatchController, status: number, headers: IncomingHttpHeaders): void {
    // An interim response would be a second head, of a length that we do not set.
    if (status < 200) return;
    if (status > 599) controller.abort(new Error(`the origin answered with status ${status}`));
    else this.#onHead({ status, headers: headers as Headers });
    if (status === 204 || status === 304) this.#body.end();
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (!this.#body.push(chunk)) controller.pause();
  }

  onResponseEnd(): void {
    this.#body.end();
  }

  onResponseError(_: Dispatcher.DispatchController, cause: Error & { code?: string }): void {
    // A 304 may state the object's length, and undici then misses that many bytes.
    if (this.#body.ended) return;
    const error = TIMEOUT_CODES.has(cause.code ?? '')
      ? new OriginTimeout(`the origin took longer than origin-timeout allows (${cause.message})`)
      : cause;
    this.#onError(error);
  }
}
