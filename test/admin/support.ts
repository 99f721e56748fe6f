import { onTestFinished } from 'vitest';
import { buildAdmin } from '../../src/admin/admin.js';
import { Tally } from '../../src/padder/tally.js';

const log = { debug() {}, info() {}, warn() {}, error() {} };

export const siteOf = (scheduler, { traffic = {}, ...rest } = {}) => ({
  scheduler,
  padder: { traffic: { ...new Tally(log).traffic, bufferedBytes: 0, ...traffic }, warnings: [] },
  origin: 'an origin',
  ...rest,
});

/** The admin port's routes with no socket. `get` and `post` give the JSON. */
export function adminOf(sites, token = undefined) {
  const { app } = buildAdmin({ sites, host: '127.0.0.1', token, log });
  onTestFinished(() => app.close());
  const ask = (method, url, headers = {}) => app.inject({ method, url, headers });
  return {
    ask,
    get: async (url) => (await ask('GET', url)).json(),
    post: async (url) => (await ask('POST', url)).json(),
  };
}
