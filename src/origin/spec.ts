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

export function parseOrigin(text: string, access: Pick<S3Spec, 'endpoint' | 'region' | 'ca'> = {}): OriginSpec {
  const [, protocol, rest] = /^([a-z][a-z0-9+.-]*):\/\/(.*)$/is.exec(text) ?? [];
  const refuse = (cause: string): never => {
    throw new SizeveilError('SIZEVEIL_BAD_CONFIG', `origin: ${cause}`);
  };
  switch (protocol?.toLowerCase()) {
    case undefined:
      return { kind: 'folder', root: resolve(text) };
    case 'http':
    case 'https': {
      const url = URL.parse(text) ?? refuse('that is not a valid URL');
      if (url.search || url.hash || url.username || url.password) {
        refuse('the URL takes a host and a path, but no query, fragment or credentials');
      }
      return { kind: 'http', url: url.origin + url.pathname.replace(/\/$/, ''), ca: access.ca };
    }
    case 's3': {
      const [bucket, ...path] = rest.split('/');
      if (!/^[\w.-]+$/.test(bucket)) refuse(`"${bucket}" is not a bucket name`);
      const prefix = path.join('/');
      return { kind: 's3', bucket, prefix: prefix === '' || prefix.endsWith('/') ? prefix : `${prefix}/`, ...access };
    }
    default:
      return refuse(`${protocol}:// is not supported; give a folder, http(s)://host/prefix or s3://bucket/prefix`);
  }
}

export function describeOrigin(spec: OriginSpec): string {
  if (spec.kind === 'folder') return spec.root;
  return spec.kind === 'http' ? spec.url : `s3://${spec.bucket}/${spec.prefix}`;
}

/** What tells one origin from another. A renewed authority does not. */
export function originIdentity(spec: OriginSpec): string {
  return JSON.stringify({ ...spec, ca: undefined });
}

export const rootOf = ({ url }: HttpSpec): URL => new URL(`${url}/`);
