export { SizeveilError } from '../errors.js';
export type { Ladder } from '../scheme/ladder.js';
export { solve } from '../solvers.js';
export { middleware, type Middleware, type MiddlewareOptions } from './middleware.js';
