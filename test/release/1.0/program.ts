// A program written against 1.0. It is compiled, never run.
import Fastify from 'fastify';
import sizeveil, * as library from 'sizeveil';
import type { Ladder, Objects, SizeveilOptions } from 'sizeveil';

const objects: Objects = { sizes: [1000, 1080], weights: Float64Array.of(3, 1) };
const ladder: Ladder = library.solve(objects, { mode: 'per-request', maxFactor: 1.1, slack: 0 });
const { pop, prp, prpBa, pwod, budget, prpBudget, pAlpaca, dAlpaca, padme } = library;
export const ladders: Ladder[] = [pop, prp, prpBa, pwod, budget, prpBudget, pAlpaca, dAlpaca, padme].map((solver) =>
  solver(objects, { maxFactor: 2, slack: 1, budget: 0.05, warm: ladder }),
);
export const sizes: number[] = [library.paddedSize(ladder, 1), library.paddedSize(ladder, 1, Math.random)];
export const chances: { paddedSize: number; probability: number }[] = library.distributionOf(ladder, 1);
export const measures: { unpaddedBits: number; mutualInformation: number } = library.measure(objects, ladder);
export const error: Error & { code: string } = new library.SizeveilError('SIZEVEIL_BAD_CONFIG', 'why');

export const options: SizeveilOptions[] = [
  { mode: 'per-object', algorithm: 'budget', maxFactor: 2, slack: '1KiB', budget: '5%', catalog: 'catalog.csv' },
  { slack: 1, budget: 0.05, catalog: [{ key: '/a', size: 1, weight: 2 }], ladder, random: Math.random },
  { position: 'cdn', compress: false, inFormat: true, unpadded: 'refuse', learn: false, minGain: 1, maxObjects: 1 },
  { position: 'edge', unpadded: 'serve', stateDir: 'a', redis: 'b', redisCa: 'c', redisPrefix: 'd' },
  { headLength: 1, maxBodyBuffer: 1, maxBuffer: 1, sendTimeout: 1, interval: 1, halfLife: 1 },
  { headLength: '1', maxBodyBuffer: '1', maxBuffer: '1', sendTimeout: '1s', interval: '1s', halfLife: '1s' },
];

const app = Fastify();
await app.register(sizeveil, options[0]);
await app.register(library.sizeveil);
export const status: { version: number; traffic: { trueBytes: number }; warnings: string[] } = app.sizeveil.status();
export const result: { published: boolean; reason: string; version: number } = await app.sizeveil.recompute();
