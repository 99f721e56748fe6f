export { SizeveilError } from './errors.js';
export type { SizeveilOptions } from './plugin/options.js';
export { sizeveil as default, sizeveil } from './plugin/plugin.js';
export type { Ladder } from './scheme/ladder.js';
export type { Objects } from './scheme/table.js';
export { distributionOf, measure, paddedSize, solve } from './solvers.js';
export { budget, crowd, dAlpaca, padme, pAlpaca, pop, prp, prpBa, prpBudget, pwod } from './solvers.js';
