import { headerText, listItems, type Headers, type ReadonlyHeaders } from './headers.js';

/**
 * These describe one connection, and so are not passed on (RFC 9110, section 7.6.1). Alt-Svc names other ways to the
 * origin, which would bypass the padding.
 */
export const HOP_BY_HOP: ReadonlySet<string> = new Set(
  `connection keep-alive proxy-connection proxy-authenticate proxy-authorization te trailer transfer-encoding upgrade
  http2-settings expect alt-svc`.split(/\s+/),
);

/** The further headers that Connection makes hop-by-hop. */
function namedInConnection({ connection }: ReadonlyHeaders): string[] {
  if (connection === undefined || connection === 'keep-alive') return [];
  return listItems(headerText(connection).toLowerCase()).filter((name) => name !== 'close' && !HOP_BY_HOP.has(name));
}

/** Whether Connection keeps a header from the origin that would otherwise reach it. */
export const dropsEndToEnd = (headers: ReadonlyHeaders): boolean => namedInConnection(headers).length > 0;

export function endToEnd(headers: ReadonlyHeaders, dropped = HOP_BY_HOP): Headers {
  const named = namedInConnection(headers);
  const passed: Headers = {};
  for (const name in headers) {
    const value = headers[name] as Headers[string] | undefined;
    if (value !== undefined && !dropped.has(name) && !named.includes(name)) passed[name] = value;
  }
  return passed;
}
