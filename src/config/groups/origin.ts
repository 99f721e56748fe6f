import { z } from 'zod';
import type { OriginOptions, PathHeader } from '../../origin/origin.js';
import { isAppSpec, ORIGIN_FORMS, type OriginSpec, parseOrigin } from '../../origin/spec.js';
import { decodePath, escapesRoot } from '../../http/target.js';
import type { Headers } from '../../http/headers.js';
import { FILLER_NAME } from '../../wire/heads/head.js';
import { duration, onOrOff, text, url } from '../fields.js';
import { option, repeatable, type ValuesOf } from '../option.js';
import { badConfig, readFlagFile } from '../validate.js';

const HEADER_LINE = /^([\w!#$%&'*+.^`|~-]+):[ \t]*([!-~](?:[\t -~]*[!-~])?)[ \t]*$/;
/** They frame or identify one body, so no one value can be right for all. */
const OWN_HEADERS = new Set(
  `connection content-encoding content-length content-range date etag keep-alive last-modified proxy-connection te
  trailer transfer-encoding upgrade ${FILLER_NAME}`.split(/\s+/),
);

/** Each is tried on every response that comes from the origin. */
const MAX_PATH_HEADERS = 200;

/** A lower-case name and a value. Undefined for a bad line, which is reported. */
function parseHeader(line: unknown, context: z.RefinementCtx): [string, string] | undefined {
  const [, written, value] = (typeof line === 'string' && HEADER_LINE.exec(line)) || [];
  const name = written?.toLowerCase();
  if (!name) context.addIssue(`expected 'Name: value' in quotes and printable ASCII, not ${JSON.stringify(line)}`);
  else if (OWN_HEADERS.has(name)) context.addIssue(`${written} is set for each response, and cannot be given`);
  else return [name, value];
}

const headerLines = z.unknown().transform((given, context): Headers => {
  const headers = new Map<string, string | string[]>();
  for (const [name, value] of [given].flat().map((line) => parseHeader(line, context) ?? [])) {
    if (name) headers.set(name, headers.has(name) ? [headers.get(name) ?? [], value].flat() : value);
  }
  return Object.fromEntries(headers);
});

const pathHeaderLines = z.unknown().transform((given, context): PathHeader[] => {
  const lines = [given].flat();
  if (lines.length > MAX_PATH_HEADERS) context.addIssue(`at most ${MAX_PATH_HEADERS} may be given`);
  return lines.flatMap((line) => {
    const [, pattern, rest] = (typeof line === 'string' && /^(\/\S*)\s+(.*)$/.exec(line)) || [];
    if (!pattern) context.addIssue(`expected '/pattern Name: value' in quotes, not ${JSON.stringify(line)}`);
    const header = pattern && parseHeader(rest, context);
    return header ? { pattern: decodePath(pattern), headers: Object.fromEntries([header]) } : [];
  });
});

const objectKey = text
  .transform((name) => name.replace(/^(?:\.?\/)?/, '/'))
  .refine((key) => !key.endsWith('/') && !escapesRoot(key), 'expected a file inside the origin, such as index.html');

export const ORIGIN_OPTIONS = {
  origin: option(text, 'origin', ORIGIN_FORMS),
  originCa: option(text, 'file', "the authority that signed the origin's certificate"),
  originServerName: option(
    text.regex(/^(?![\d.]+$)[\w-]+(?:\.[\w-]+)*$/, 'expected a host name without a port, such as www.example.org'),
    'name',
    'the name to send to an HTTPS origin in the TLS handshake (SNI) and to check its certificate against, in place of the host in --origin',
  ),
  originTimeout: option(
    duration(100),
    'duration',
    "how long to wait for the origin's headers, and for each piece of a body",
    '60s',
  ),
  preserveHost: option(onOrOff, '', "send the client's Host to an HTTP origin", 'false'),
  responseHeader: repeatable(headerLines, 'header', "'Name: value' to add to every response; may be repeated"),
  pathHeader: repeatable(
    pathHeaderLines,
    'rule',
    "'/pattern Name: value' to add to the objects that match, such as '/assets/** Cache-Control: max-age=31536000'; may be repeated, and a later rule wins",
  ),
  fallback: option(
    objectKey,
    'file',
    'the file to serve for paths that a folder or a bucket lacks, such as index.html in a single-page app',
  ),
  cacheControl: option(
    text.regex(/^[ -~]+$/, 'must be printable ASCII'),
    'value',
    "Cache-Control for a folder's files, and a bucket's objects that have none",
  ),
  s3Endpoint: option(url('http', 'https'), 'url', 'an S3 server other than AWS'),
  s3Region: option(text, 'region', "the bucket's region"),
};

type Config = ValuesOf<typeof ORIGIN_OPTIONS>;

/** The text of the file that `--origin-ca` names. */
export function readOriginCa(file: string | undefined): string | undefined {
  if (file === undefined) return undefined;
  const pem = readFlagFile('origin-ca', file).toString();
  // Node takes anything, and then trusts nobody.
  if (!pem.includes('CERTIFICATE-----')) throw badConfig(`--origin-ca: ${file} holds no PEM certificate`);
  return pem;
}

export function originSpecOf(config: Config): OriginSpec {
  if (config.origin === undefined) throw badConfig(`--origin is needed: ${ORIGIN_FORMS}`);
  const access = { endpoint: config.s3Endpoint, region: config.s3Region, ca: readOriginCa(config.originCa) };
  const spec = parseOrigin(config.origin, { ...access, serverName: config.originServerName });
  if (config.originServerName !== undefined && !/^https:/i.test(config.origin))
    throw badConfig('--origin-server-name is for an origin that starts with https://');
  if (isAppSpec(spec) && config.fallback !== undefined)
    throw badConfig('--fallback is for a folder or a bucket: an HTTP origin answers for its own paths');
  return spec;
}

export function originOptionsOf(
  config: Config & { position: string; tlsCert?: string; acmeEmail?: string },
): OriginOptions {
  return {
    timeoutMs: config.originTimeout,
    cacheControl: config.cacheControl,
    fallback: config.fallback,
    responseHeaders: config.responseHeader,
    pathHeaders: config.pathHeader,
    preserveHost: config.preserveHost,
    behindFront: config.position === 'cdn',
    secure: (config.tlsCert ?? config.acmeEmail) !== undefined,
  };
}
