import { CERTIFICATE_OPTIONS } from './groups/certificates.js';
import { ORIGIN_OPTIONS } from './groups/origin.js';
import { LISTENING_OPTIONS, LOG_OPTIONS } from './groups/process.js';
import { SCHEDULER_OPTIONS } from './groups/scheduler.js';
import { SCHEME_OPTIONS } from './groups/scheme.js';
import { STORE_OPTIONS } from './groups/store.js';
import { VISIT_OPTIONS } from './groups/visits.js';
import { WIRE_OPTIONS } from './groups/wire.js';
import type { ValuesOf } from './option.js';

/** What the plugin and `serve` both take. */
export const SHARED_OPTIONS = {
  ...SCHEME_OPTIONS,
  ...VISIT_OPTIONS,
  ...WIRE_OPTIONS,
  ...SCHEDULER_OPTIONS,
  ...STORE_OPTIONS,
};

export const SERVE_OPTIONS = {
  ...ORIGIN_OPTIONS,
  ...LISTENING_OPTIONS,
  ...CERTIFICATE_OPTIONS,
  ...SHARED_OPTIONS,
  ...LOG_OPTIONS,
};

/** As `serve --help` lists them. */
export const OPTION_GROUPS = {
  Origin: ORIGIN_OPTIONS,
  Scheme: SCHEME_OPTIONS,
  Visits: VISIT_OPTIONS,
  Listening: LISTENING_OPTIONS,
  Certificates: CERTIFICATE_OPTIONS,
  Wire: WIRE_OPTIONS,
  Scheduler: SCHEDULER_OPTIONS,
  Store: STORE_OPTIONS,
  Log: LOG_OPTIONS,
};

export type SharedConfig = ValuesOf<typeof SHARED_OPTIONS>;
export type ServeValues = ValuesOf<typeof SERVE_OPTIONS>;
/** An entry of `sites`: its hosts, and the options in which it differs from the top level. */
export type SiteEntry = Partial<ServeValues> & { readonly hosts: string[] };
export type ServeConfig = ServeValues & { readonly sites?: SiteEntry[] };
