import { forbidsTransform } from '../http/cache-control.js';
import { headerText, type Headers } from '../http/headers.js';
import type { Page } from './html.js';

/** Why a page's bytes must stay as they are. */
export type PageObstacle = 'no-transform' | 'policy' | 'download' | 'encoding';

/** The sources that a policy lists for one kind of fetch. Undefined where it allows all. */
function sourcesIn(policy: string, kind: string): string[] | undefined {
  const directives = policy.split(';').map((directive) => directive.trim().toLowerCase().split(/\s+/));
  const named = (wanted: string): string[] | undefined => directives.find(([name]) => name === wanted)?.slice(1);
  return named(kind) ?? named('default-src');
}

const policiesIn = (header: Headers[string] | undefined): string[] => headerText(header).split(',');

/** Whether the page's policies let it fetch any path of its own site, as the cover behind a CDN needs. */
export function allowsOwnFetch(headers: Headers, host?: string, metaPolicies: readonly string[] = []): boolean {
  const isOwn = (source: string): boolean =>
    ["'self'", '*', 'https:', 'http:'].includes(source) || source.replace(/^https?:\/\/|\/$/g, '') === host;
  const policies = [...metaPolicies, ...policiesIn(headers['content-security-policy'])];
  return policies.every((policy) => sourcesIn(policy, 'connect-src')?.some(isOwn) ?? true);
}

/** `*` does not stand for `data:`. A policy that allows nothing else hides the images today, and must go on doing so. */
function allowsInlining(policy: string): boolean {
  const sources = sourcesIn(policy, 'img-src');
  return !sources || (sources.includes('data:') && sources.some((source) => !/^(?:data:|blob:|'none')$/.test(source)));
}

export function obstacleOf(page: Page, headers: Headers): PageObstacle | undefined {
  if (forbidsTransform(headers)) return 'no-transform';
  if (/^\s*attachment/i.test(headerText(headers['content-disposition']))) return 'download';
  // A policy that only reports would report every image.
  const sent = [headers['content-security-policy'], headers['content-security-policy-report-only']];
  const policies = [...page.policies, ...sent.flatMap(policiesIn)];
  if (!policies.every(allowsInlining)) return 'policy';
  return page.source.bytesPerCharacter === undefined ? 'encoding' : undefined;
}
