export { SizeveilError } from './errors.js';
export type { SizeveilOptions } from './plugin/options.js';
export { sizeveil as default, sizeveil } from './plugin/plugin.js';
export { distributionOf, paddedSize, type Ladder } from './scheme/ladder.js';
export { solve } from './scheme/solve.js';
export type { Objects } from './scheme/table.js';
export { budget, crowd, dAlpaca, measure, padme, pAlpaca, pop, prp, prpBa, prpBudget, pwod } from './solvers.js';
