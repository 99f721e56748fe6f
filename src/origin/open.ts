import { messageOf, SizeveilError } from '../errors.js';
import { parseTarget } from '../http/target.js';
import { BodyQueue } from '../wire/body-queue.js';
import { withAddedHeaders } from './added-headers.js';
import type { BareOrigin, Origin, OriginOptions } from './origin.js';
import { describeOrigin, type OriginSpec } from './spec.js';
import { within } from './within.js';

/** Shorter than the 10 s between two probes of Kubernetes. */
const CHECK_MS = 5_000;
/** A gateway sends these while the app behind it is down, and so does an app that is still starting. */
const UNAVAILABLE = [502, 503, 504];

/** Each kind's libraries take megabytes, so only the one in use is loaded. */
async function openKind(spec: OriginSpec, options: OriginOptions): Promise<BareOrigin> {
  if (spec.kind === 'http') return (await import('./http/http.js')).httpOrigin(spec, options);
  if (spec.kind === 's3') return (await import('./s3/s3.js')).s3Origin(spec, options);
  return (await import('./folder/folder.js')).folderOrigin(spec, options);
}

/** Asks for the first byte of `/`. It is a GET, since a bucket names the cause of a refusal only in a body. */
async function check(origin: BareOrigin, spec: OriginSpec): Promise<void> {
  const body = new BodyQueue();
  const headers = { range: 'bytes=0-0', 'user-agent': 'sizeveil-check' };
  try {
    const answer = origin.fetch({ method: 'GET', target: parseTarget('/')!, headers }, body);
    const { status } = await within(CHECK_MS, answer, () => {
      throw new Error(`no answer came within ${CHECK_MS / 1000} s`);
    });
    if (UNAVAILABLE.includes(status)) throw new Error(`it answers with status ${status}`);
  } catch (cause) {
    if (cause instanceof SizeveilError) throw cause;
    // A bucket's refusal has its cause in its name, and a failure to connect to several addresses has only a code.
    const { name, code } = cause as NodeJS.ErrnoException;
    const reason = [name.endsWith('Error') ? '' : name, messageOf(cause) || code].filter(Boolean).join(': ');
    const message = `origin: cannot use ${describeOrigin(spec)}: ${reason}`;
    throw new SizeveilError('SIZEVEIL_ORIGIN_FAILED', message, { cause });
  } finally {
    body.cancel(new Error('the check is over'));
  }
}

export async function openOrigin(spec: OriginSpec, options: OriginOptions): Promise<Origin> {
  const warned = new Set<string>();
  const warn = (message: string): void => {
    if (!warned.has(message)) options.warn?.(message);
    warned.add(message);
  };
  const origin = await openKind(spec, { ...options, warn });
  return withAddedHeaders({ ...origin, check: () => check(origin, spec) }, options);
}

/** Rejects with the cause where an origin cannot be opened, or does not answer. */
export async function checkOrigin(spec: OriginSpec, options: OriginOptions): Promise<void> {
  const origin = await openOrigin(spec, options);
  await origin.check().finally(() => origin.close?.());
}
