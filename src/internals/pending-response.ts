import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { privateApi } from './private-api.js';
import { trialResponse, trialSocket } from './trial.js';

type HttpSocket = Socket & { readonly _httpMessage?: ServerResponse | null };

const PENDING_RESPONSE = privateApi({
  name: 'pending-response',
  reason: 'No public API leads from a connection to the response that is being sent on it.',
  fallback: 'A malformed request closes its connection with no answer, and hot objects are sent more slowly.',
  check() {
    const socket: HttpSocket = trialSocket();
    return trialResponse(socket) === socket._httpMessage;
  },
});

/** The response that has the connection now. Where that cannot be known, one counts as under way. */
export function pendingResponse(socket: HttpSocket): Pick<ServerResponse, 'headersSent'> | undefined {
  return PENDING_RESPONSE.available ? (socket._httpMessage ?? undefined) : { headersSent: true };
}
