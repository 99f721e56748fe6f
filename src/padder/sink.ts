export type { Writer } from './sending/sink.js';
