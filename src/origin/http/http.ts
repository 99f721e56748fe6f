import type { TLSSocket } from 'node:tls';
import type { Headers } from '../../http/headers.js';
import type { Names } from '../../http/names/addresses.js';
import { headersForOrigin, leavesPrefix, namesOf, upstreamOf } from '../../http/names/request-headers.js';
import { headersForClient, translateForClient } from '../../http/names/response-headers.js';
import { urlOf } from '../../http/target.js';
import type { BodyQueue } from '../../wire/body-queue.js';
import { statusResponse } from '../../wire/status.js';
import {
  hasUpload,
  OUTSIDER,
  type BareOrigin,
  type OriginOptions,
  type OriginRequest,
  type OriginResponse,
} from '../origin.js';
import { abilitiesOf, type HttpSpec } from '../spec.js';
import { UpstreamClient } from './upstream-client.js';

export function httpOrigin(spec: HttpSpec, options: OriginOptions): BareOrigin {
  const upstream = upstreamOf(spec.url, options);
  const connections = new UpstreamClient(upstream.origin, { ...spec, ...options });

  function translate({ target, headers, client }: OriginRequest): { names: Names; sent: Headers } {
    const socket = client?.socket as Partial<TLSSocket> | undefined;
    const names = namesOf(upstream, headers, urlOf(target), socket?.encrypted ?? options.secure ?? false);
    return { names, sent: headersForOrigin(headers, upstream, names, socket?.remoteAddress ?? OUTSIDER) };
  }

  async function fetch(request: OriginRequest, body: BodyQueue): Promise<OriginResponse> {
    const { method, headers, client } = request;
    const { names, sent } = translate(request);
    if (leavesPrefix(method, headers, names)) return statusResponse(400, body);
    const [path, upgrade] = [upstream.prefix + names.url, request.upgrade ? headers.upgrade : undefined];
    const response = await connections.send(
      { method, path, headers: sent, body: hasUpload(request) ? client! : null, client, upgrade },
      body,
    );
    return { ...response, headers: (response.tunnel ? translateForClient : headersForClient)(response.headers, names) };
  }

  return {
    ...abilitiesOf(spec),
    fetch,
    headersSent: (request) => translate(request).sent,
    isLoggedIn: ({ client }) => connections.logins.has(client),
    close: () => connections.close(),
  };
}
