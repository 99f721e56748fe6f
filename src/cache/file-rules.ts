import type { OriginResponse } from '../origin/origin.js';
import { headerText } from '../wire/heads/head.js';
import type { Rules, Validity } from './kept.js';

/** A file is looked at again after this long, which leaves time to keep the promise of a second. */
const FRESH_MS = 750;

function validityOf(stored: OriginResponse, askedAt: number): Validity {
  const headers = { ...stored.headers };
  const { key, version } = stored;
  let freshUntil = askedAt + FRESH_MS;
  const validity: Validity = {
    matches: () => true,
    isFresh: () => performance.now() < freshUntil,
    headers: () => ({ ...headers }),
    conditions: { 'if-none-match': headerText(headers.etag) },
    renewed(_, response, askedAt) {
      // A file can be replaced by one of the same size and date, and so the same ETag.
      if (response.key !== key || response.version !== version) return undefined;
      freshUntil = askedAt + FRESH_MS;
      return validity;
    },
  };
  return validity;
}

/** A folder is ours to look at, so its Cache-Control is for the clients alone. Each look applies its rules for links anew. */
export const FILE_RULES: Rules = {
  cheapMisses: true,
  nameOf: ({ target }) => target.key,
  validityOf: (_, response, askedAt) =>
    response.status === 200 && response.headers.etag !== undefined ? validityOf(response, askedAt) : undefined,
};
