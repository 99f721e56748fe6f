import type { IncomingHttpHeaders } from 'node:http';
import { changeCookieAttribute } from '../cookies.js';
import type { Headers } from '../headers.js';
import { clientAddress, pathForClient, referenceForClient, withoutPrefix, type Names } from './addresses.js';
import { endToEnd } from '../hop-by-hop.js';

type Translation = (value: string, names: Names) => string;

const URLS = /\b(?:https?|wss?):\/\/[^\s"'<>,;\\]+/gi;
const REFRESH = /^([\d.\s]*[;,\s]\s*(?:url\s*=\s*)?(['"]?))(.+?)(\2\s*)$/is;
/** A target, an anchor, or any other quoted text, which may hold brackets of its own. */
const LINK_PARTS = /<([^<>]*)>|(\banchor\s*=\s*)"([^"]*)"|"(?:[^"\\]|\\.)*"/gi;

/** For a header whose form we do not know: any whole URL in it. */
const wholeUrls: Translation = (value, names) => value.replace(URLS, (url) => referenceForClient(url, names, true));

const refresh: Translation = (value, names) =>
  value.replace(
    REFRESH,
    (_, start: string, __, url: string, end: string) => start + referenceForClient(url, names) + end,
  );

const link: Translation = (value, names) =>
  value.replace(LINK_PARTS, (all, target?: string, anchorName?: string, anchor?: string) => {
    if (target !== undefined) return `<${referenceForClient(target, names)}>`;
    return anchor === undefined ? all : `${anchorName}"${referenceForClient(anchor, names)}"`;
  });

/** A page's own links are not translated, so a source under the origin's name stays allowed beside ours. */
const securityPolicy: Translation = (value, names) =>
  value.replace(/[^;,]+/g, (directive) => {
    if (/^\s*report-uri\s/i.test(directive))
      return directive.replace(/(?<=\S\s+)\S+/g, (url) => referenceForClient(url, names));
    return directive.replace(URLS, (url) => [...new Set([referenceForClient(url, names, true), url])].join(' '));
  });

const isWithin = (hostname: string | undefined, domain: string): boolean => `.${hostname}`.endsWith(`.${domain}`);

/** Without a Domain, a cookie belongs to whatever name the client used. */
function cookieDomain(written: string, names: Names): string | undefined {
  const domain = written.replace(/^\./, '').toLowerCase();
  const originOnly = isWithin(names.origin.hostname, domain) && !isWithin(clientAddress(names)?.hostname, domain);
  return originOnly ? undefined : written;
}

function cookiePath(path: string, names: Names): string {
  const { prefix, mount } = names;
  // A cookie for the whole site stays one: a __Host- cookie may have no other path.
  if (prefix === mount || path === '/' || !path.startsWith('/')) return path;
  const holdsPrefix = withoutPrefix(prefix, path.replace(/\/$/, '')) !== undefined;
  return holdsPrefix ? mount || '/' : (pathForClient(path, names) ?? path);
}

const cookie: Translation = (value, names) => {
  const line = changeCookieAttribute(value, 'domain', (domain) => cookieDomain(domain, names));
  return changeCookieAttribute(line, 'path', (path) => cookiePath(path, names));
};

/** Each holds one reference, which may be a bare path. The last rows are those of Inertia, htmx and Turbolinks. */
const REFERENCES = `location content-location service-worker-allowed sourcemap x-sourcemap
  x-inertia-location hx-location hx-redirect hx-push-url hx-replace-url turbolinks-location`.split(/\s+/);

const TRANSLATIONS = new Map<string, Translation>([
  ...REFERENCES.map((name): [string, Translation] => [name, referenceForClient]),
  ['refresh', refresh],
  ['link', link],
  ['set-cookie', cookie],
  ['content-security-policy', securityPolicy],
  ['content-security-policy-report-only', securityPolicy],
  // Opaque, even where it looks like a URL.
  ['etag', (value) => value],
]);

/** Changes whatever names the origin or its prefix into what the client calls it. */
export function translateForClient(headers: Headers, names: Names): Headers {
  for (const name in headers) {
    const value = headers[name];
    const translate = TRANSLATIONS.get(name) ?? wholeUrls;
    if (typeof value !== 'string') headers[name] = value.map((line) => translate(line, names));
    else if (translate !== wholeUrls || value.includes('://')) headers[name] = translate(value, names);
  }
  return headers;
}

export function headersForClient(headers: IncomingHttpHeaders | Headers, names: Names): Headers {
  return translateForClient(endToEnd(headers), names);
}
