import { INDEX_PAGE } from '../catalog/key.js';

export const NOT_FOUND_PAGE = '/404.html';

/** An object that may answer a path, in a folder or a bucket. */
export interface Candidate {
  readonly key: string;
  /** What its being there leads to: a 200 with its body, a redirect to the path with a slash, or a 404 with its body. */
  readonly answer: 'object' | 'redirect' | 'not-found';
}

/** For a decoded path, in order: the first that exists answers. `fallback` is a key. */
export function candidateKeys(path: string, fallback?: string): Candidate[] {
  const candidates: Candidate[] = [{ key: path.endsWith('/') ? path + INDEX_PAGE : path, answer: 'object' }];
  if (!path.endsWith('/')) {
    candidates.push({ key: `${path}/${INDEX_PAGE}`, answer: 'redirect' });
    if (!path.endsWith('.html')) candidates.push({ key: `${path}.html`, answer: 'object' });
  }
  // Programs that probe /.well-known or /.git take a 200 for the real thing.
  if (fallback !== undefined && !path.includes('/.')) candidates.push({ key: fallback, answer: 'object' });
  candidates.push({ key: NOT_FOUND_PAGE, answer: 'not-found' });
  return candidates;
}
