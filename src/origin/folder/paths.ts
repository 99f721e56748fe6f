import { contentType } from 'mime-types';
import { realpath } from 'node:fs/promises';
import { extname, isAbsolute, relative, sep } from 'node:path';
import { messageOf, SizeveilError } from '../../errors.js';

/** Errors that mean there is nothing to serve at a path. */
const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG', 'EACCES']);
/** Where the type table is silent or at odds with what browsers and package managers expect. */
const TYPE_OVERRIDES = new Map([
  ['.tgz', 'application/gzip'],
  ['.cjs', 'text/javascript; charset=utf-8'],
]);

export function isHidden(name: string): boolean {
  return name.startsWith('.') && name !== '.well-known';
}

export function typeOfFile(name: string): string {
  const extension = extname(name).toLowerCase();
  return TYPE_OVERRIDES.get(extension) ?? (contentType(extension) || 'application/octet-stream');
}

export function undefinedIfAbsent(error: unknown): undefined {
  if (ABSENT.has((error as NodeJS.ErrnoException).code ?? '')) return undefined;
  throw error;
}

/** Looked up anew each time, since deployments swap a link to the root. */
export async function realRoot(root: string): Promise<string> {
  try {
    return await realpath(`${root}${sep}.`);
  } catch (error) {
    const hint = /:\d+$/.test(root) ? ". A server's address starts with http:// or https://" : '';
    throw new SizeveilError(
      'SIZEVEIL_ORIGIN_FAILED',
      `origin: cannot open the folder ${root}: ${messageOf(error)}${hint}`,
    );
  }
}

/** Follows links, and gives undefined where they lead out of the real root or to a dotfile. */
export async function resolveInside(root: string, path: string): Promise<string | undefined> {
  const real = await realpath(path).catch(undefinedIfAbsent);
  if (real === undefined) return undefined;
  const inner = relative(root, real);
  return isAbsolute(inner) || inner.split(sep).some(isHidden) ? undefined : real;
}
