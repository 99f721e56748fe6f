import { headerText, type HeaderValue } from './headers.js';

/** One Content-Security-Policy: the sources of each directive, in lower case. */
export type SecurityPolicy = ReadonlyMap<string, readonly string[]>;

/** A header may hold several policies, and all of them apply. Of a repeated directive, the first counts. */
export function policiesIn(value: HeaderValue): SecurityPolicy[] {
  const policies = headerText(value).toLowerCase().split(',');
  return policies.map((policy) => {
    const directives = policy.split(';').map((directive) => directive.trim().split(/\s+/));
    return new Map(directives.reverse().map(([name, ...sources]) => [name, sources]));
  });
}
