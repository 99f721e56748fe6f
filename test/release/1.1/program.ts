// A program written against what 1.1 added. It is compiled, never run.
import Fastify from 'fastify';
import sizeveil, { crowd, solve } from 'sizeveil';
import type { Ladder, SizeveilOptions } from 'sizeveil';

const objects = { sizes: [1000, 1080] };
export const ladders: Ladder[] = [crowd(objects, { crowd: 2 }), solve(objects, { algorithm: 'crowd', crowd: 2 })];

export const options: SizeveilOptions[] = [
  { algorithm: 'crowd', crowd: 5, coverRequests: true, inlineImages: true, tlsPadding: false, hold: '1s' },
  { hold: 1, upstream: 'http://127.0.0.1:3000', originCa: 'ca.pem', originTimeout: '1s', preserveHost: true },
  { originTimeout: 1, proxy: { prefix: '/api', rewritePrefix: '/v1', websocket: true, replyOptions: {} } },
  { crawl: true, crawlPages: 1, crawlBytes: '1MB', crawlTime: '1s', crawlConnections: 1, ignoreRobots: true },
  { crawlBytes: 1, crawlTime: 1 },
];

const app = Fastify();
await app.register(sizeveil, options[0]);
export const poor: boolean | undefined = app.sizeveil.status().verdict?.poor;
