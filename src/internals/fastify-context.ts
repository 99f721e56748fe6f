import { privateApi } from './private-api.js';

const CONTEXT_PROTOTYPE = privateApi({
  name: 'fastify-context',
  reason:
    'Fastify does not say whether a plugin was registered on the whole app. A child context inherits from its parent.',
  fallback: "Fastify's own answer to a malformed URL is not padded.",
  // Checking would load Fastify.
  check: () => true,
});

/** Whether this is the app itself, and not a context that a plugin has made inside it. */
export function isRootContext(app: { readonly prefix: string }): boolean {
  const inherits = 'server' in (Object.getPrototypeOf(app) as object);
  if (!inherits && app.prefix !== '') CONTEXT_PROTOTYPE.lose();
  return !inherits && CONTEXT_PROTOTYPE.available;
}
