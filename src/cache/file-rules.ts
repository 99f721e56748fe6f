import type { Fetched, Rules, Validity } from './rules.js';

/** A file is checked again after this long, so that a change shows within a second. */
const FRESH_MS = 750;

function validityOf({ response, sentAt }: Fetched): Validity | undefined {
  const { status, key, version } = response;
  const headers = { ...response.headers };
  if (status !== 200 || headers.etag === undefined) return undefined;
  let freshUntil = sentAt + FRESH_MS;
  const validity: Validity = {
    hasLifetime: true,
    matches: () => true,
    isFresh: () => performance.now() < freshUntil,
    msLeft: () => freshUntil - performance.now(),
    headers: () => ({ ...headers }),
    renewed({ response, sentAt }) {
      if (response.key !== key || response.version !== version) return undefined;
      freshUntil = sentAt + FRESH_MS;
      return validity;
    },
  };
  return validity;
}

/** Checking a file is cheap, so a folder's Cache-Control is for the clients alone. */
export const FILE_RULES: Rules = { nameOf: ({ target }) => target.key, validityOf };
