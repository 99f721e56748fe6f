import { resolve } from 'node:path';
import { SizeveilError } from '../errors.js';

export interface FolderSpec {
  readonly kind: 'folder';
  readonly root: string;
}

export interface HttpSpec {
  readonly kind: 'http';
  readonly url: string;
  /** The authority that signed the origin's certificate, as PEM. */
  readonly ca?: string;
  /** A Unix socket to connect to, in place of the URL's host. */
  readonly socketPath?: string;
  /** The name to ask for in the TLS handshake and to check the certificate against, in place of the URL's host. */
  readonly serverName?: string;
}

export interface S3Spec {
  readonly kind: 's3';
  readonly bucket: string;
  /** Empty, or ending in a slash. */
  readonly prefix: string;
  readonly endpoint?: string;
  readonly region?: string;
  /** The authority that signed the store's certificate, as PEM. */
  readonly ca?: string;
}

/** Plain data, so that a worker thread can list the origin. */
export type OriginSpec = FolderSpec | HttpSpec | S3Spec;

/** What an origin can do. Code outside this folder asks these, and never the origin's kind. */
export interface OriginAbilities {
  /**
   * It answers for its own paths: it sees the client's host, query and headers, may switch protocols, and may hold a
   * response open. It has no listing, so only a crawl or traffic finds its objects.
   */
  readonly isApp: boolean;
  /** Its objects are files on this machine: reading is cheap, the listing has gzip sizes, and a failure does not pass. */
  readonly isLocal: boolean;
  /** What messages call it. */
  readonly noun: 'folder' | 'site' | 'bucket';
}

const ABILITIES: Record<OriginSpec['kind'], OriginAbilities> = {
  folder: { isApp: false, isLocal: true, noun: 'folder' },
  http: { isApp: true, isLocal: false, noun: 'site' },
  s3: { isApp: false, isLocal: false, noun: 'bucket' },
};

export const abilitiesOf = ({ kind }: Pick<OriginSpec, 'kind'>): OriginAbilities => ABILITIES[kind];

/** `isApp`, for code that goes on to crawl the origin. */
export const isAppSpec = (spec: OriginSpec): spec is HttpSpec => abilitiesOf(spec).isApp;

export const ORIGIN_FORMS = 'a folder, http(s)://host/prefix, unix:PATH or s3://bucket/prefix';
/** Linux has room for 107 bytes and macOS for 103. Node would cut a longer path short. */
const MAX_SOCKET_PATH_BYTES = process.platform === 'linux' ? 107 : 103;

type Access = Pick<S3Spec, 'endpoint' | 'region' | 'ca'> & Pick<HttpSpec, 'serverName'>;

function refuse(cause: string): never {
  throw new SizeveilError('SIZEVEIL_BAD_CONFIG', `origin: ${cause}`);
}

/** `PATH` or `PATH:/prefix`, as in nginx. */
function parseSocket(text: string): OriginSpec {
  const [, path, prefix = ''] = /^(.+?)(?::(\/.*)?)?$/s.exec(text) ?? refuse('unix: needs the path of a socket');
  const socketPath = resolve(path);
  if (Buffer.byteLength(socketPath) > MAX_SOCKET_PATH_BYTES) {
    refuse(`the path of a socket may have ${MAX_SOCKET_PATH_BYTES} bytes at most, and ${socketPath} is longer`);
  }
  return { ...(parseOrigin(`http://localhost${prefix}`) as HttpSpec), socketPath };
}

export function parseOrigin(text: string, { serverName, ...access }: Access = {}): OriginSpec {
  if (/^unix:/i.test(text)) return parseSocket(text.slice('unix:'.length));
  const [, protocol, rest] = /^([a-z][a-z0-9+.-]*):\/\/(.*)$/is.exec(text) ?? [];
  switch (protocol?.toLowerCase()) {
    case undefined:
      return { kind: 'folder', root: resolve(text) };
    case 'http':
    case 'https': {
      const url = URL.parse(text) ?? refuse('that is not a valid URL');
      if (url.search || url.hash || url.username || url.password) {
        refuse('the URL takes a host and a path, but no query, fragment or credentials');
      }
      return { kind: 'http', url: url.origin + url.pathname.replace(/\/$/, ''), ca: access.ca, serverName };
    }
    case 's3': {
      const [bucket, ...path] = rest.split('/');
      if (!/^[\w.-]+$/.test(bucket)) refuse(`"${bucket}" is not a bucket name`);
      const prefix = path.join('/');
      return { kind: 's3', bucket, prefix: prefix === '' || prefix.endsWith('/') ? prefix : `${prefix}/`, ...access };
    }
    default:
      return refuse(`${protocol}:// is not supported; give ${ORIGIN_FORMS}`);
  }
}

export function describeOrigin(spec: OriginSpec): string {
  if (spec.kind === 'folder') return spec.root;
  if (spec.kind === 's3') return `s3://${spec.bucket}/${spec.prefix}`;
  if (spec.socketPath === undefined) return spec.url;
  return `unix:${spec.socketPath}${new URL(spec.url).pathname.replace(/^\/$/, '').replace(/^\//, ':/')}`;
}

/** What tells one origin from another. The details of its certificate do not. */
export function originIdentity(spec: OriginSpec): string {
  return JSON.stringify({ ...spec, ca: undefined, serverName: undefined });
}

export const rootOf = ({ url }: HttpSpec): URL => new URL(`${url}/`);

/** What an operator must be told once, at start-up. */
export function startupNotices(spec: OriginSpec): string[] {
  if (spec.kind !== 's3') return [];
  return [
    `Anyone who can reach this server can read every object under ${describeOrigin(spec)}: sizeveil signs the requests ` +
      'with its own credentials. For private objects, see "Presigned URLs" in docs/buckets.md.',
  ];
}
