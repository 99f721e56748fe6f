// Removes from Varnish the objects whose padded size a new scheme has changed. See docs/fronts.md.
//
//   node varnish-purge.js PORT ADMIN_URL VARNISH_PURGE_URL...
//
// Give sizeveil --on-publish http://127.0.0.1:PORT. If the admin port needs a token, set SIZEVEIL_ADMIN_TOKEN.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

/** Varnish takes 8 KB in one request header. */
const MAX_PATTERN_LENGTH = 6000;
/** With more bans than this, it is cheaper for Varnish to drop everything. */
const MAX_BANS = 500;
const TIMEOUT_MS = 60_000;

const [port, admin, ...caches] = process.argv.slice(2);
if (caches.length === 0) {
  console.error('Usage: node varnish-purge.js PORT ADMIN_URL VARNISH_PURGE_URL...');
  process.exit(2);
}

async function send(url, options) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`${new URL(url).origin} answered with status ${response.status}`);
  return response;
}

/** Matches a path whether or not a client escapes its punctuation. */
function patternOf(path) {
  return path.replace(/%([0-9a-f]{2})|[^a-z0-9/]/gi, (text, escaped) => {
    const hex = escaped ?? text.charCodeAt(0).toString(16).padStart(2, '0');
    return `(?:\\x${hex}|%(?i:${hex}))`;
  });
}

/** Each pattern matches a batch of the paths, with any query. */
function patternsFor({ all, paths }) {
  const batches = [];
  for (const pattern of paths.map(patternOf)) {
    if (batches.at(-1)?.length + pattern.length < MAX_PATTERN_LENGTH) batches.push(`${batches.pop()}|${pattern}`);
    else batches.push(pattern);
  }
  const isTooMuch = batches.length > MAX_BANS || batches.some(({ length }) => length > MAX_PATTERN_LENGTH);
  return all || isTooMuch ? ['.'] : batches.map((batch) => `^(?:${batch})(?:[?]|$)`);
}

/** By site: the oldest version whose changes are not yet purged, so that a lost notice is made good by the next. */
const behindSince = new Map();

async function purge({ site, since }) {
  if (!Number.isSafeInteger(since)) throw new Error('the notice has no version in "since"');
  const oldest = Math.min(since, behindSince.get(site) ?? since);
  behindSince.set(site, oldest);
  const token = process.env.SIZEVEIL_ADMIN_TOKEN;
  const query = new URLSearchParams({ since: oldest, ...(site && { site }) });
  const answer = await send(new URL(`/changes?${query}`, admin), { headers: token && { authorization: `Bearer ${token}` } });
  const changes = await answer.json();
  for (const pattern of patternsFor(changes)) {
    for (const cache of caches) await (await send(cache, { method: 'BAN', headers: { 'x-ban-pattern': pattern } })).text();
  }
  behindSince.set(site, changes.version);
  console.log(`Purged ${changes.paths.length} paths for scheme ${changes.version}.`);
}

// sizeveil sends the notice again if it is answered with an error.
const server = createServer(async (request, response) => {
  try {
    await purge(await json(request));
    response.writeHead(204).end();
  } catch (error) {
    console.error(`The purge failed: ${error.cause?.message ?? error.message}`);
    response.writeHead(502).end();
  }
});
server.listen(Number(port), '127.0.0.1', () => console.log(`Listening at http://127.0.0.1:${server.address().port}`));
