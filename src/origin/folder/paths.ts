import { contentType } from 'mime-types';
import { extname, sep } from 'node:path';
import { messageOf, SizeveilError } from '../../errors.js';
import { realPathOf, type Disk } from './disk.js';

/** Errors that mean there is nothing to serve at a path. */
const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG', 'EACCES', 'ENXIO']);
/** Where the type table is silent or at odds with what browsers and package managers expect. */
const TYPE_OVERRIDES = new Map([
  ['.tgz', 'application/gzip'],
  ['.cjs', 'text/javascript; charset=utf-8'],
]);

/** Browsers show an `.svgz` only if its gzip is declared as an encoding. Some files of that name hold plain SVG. */
export const mayBeEncoded = (name: string): boolean => /\.svgz$/i.test(name);
export const startsAsGzip = (bytes: Buffer): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

export function typeOfFile(name: string): string {
  const extension = extname(name).toLowerCase();
  return TYPE_OVERRIDES.get(extension) ?? (contentType(extension) || 'application/octet-stream');
}

export function undefinedIfAbsent(error: unknown): undefined {
  if (ABSENT.has((error as NodeJS.ErrnoException).code ?? '')) return undefined;
  throw error;
}

/** Looked up anew each time, since deployments swap a link to the root. */
export async function realRoot(root: string, disk: Pick<Disk, 'realpath'> = { realpath: realPathOf }): Promise<string> {
  try {
    return await disk.realpath(`${root}${sep}.`);
  } catch (error) {
    const hint = /:\d+$/.test(root) ? ". A server's address starts with http:// or https://" : '';
    throw new SizeveilError(
      'SIZEVEIL_ORIGIN_FAILED',
      `origin: cannot open the folder ${root}: ${messageOf(error)}${hint}`,
    );
  }
}

/** Both are real paths. */
export function isInside(root: string, path: string): boolean {
  return path === root || path.startsWith(root.endsWith(sep) ? root : root + sep);
}
