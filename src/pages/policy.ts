import { forbidsTransform } from '../http/cache-control.js';
import { headerText, type Headers } from '../http/headers.js';
import { policiesIn, type SecurityPolicy } from '../http/security-policy.js';
import type { Page } from './html.js';

/** Why a page's bytes must stay as they are. */
export type PageObstacle = 'no-transform' | 'policy' | 'download' | 'encoding';

/** `*` does not stand for `data:`. A policy that allows nothing else hides the images today, and must go on doing so. */
function allowsInlining(policy: SecurityPolicy): boolean {
  const sources = policy.get('img-src') ?? policy.get('default-src');
  return !sources || (sources.includes('data:') && sources.some((source) => !/^(?:data:|blob:|'none')$/.test(source)));
}

export function obstacleOf(page: Page, headers: Headers): PageObstacle | undefined {
  if (forbidsTransform(headers)) return 'no-transform';
  if (/^\s*attachment/i.test(headerText(headers['content-disposition']))) return 'download';
  // A policy that only reports would report every image.
  const sent = [headers['content-security-policy'], headers['content-security-policy-report-only']];
  const policies = [...page.policies, ...sent].flatMap(policiesIn);
  if (!policies.every(allowsInlining)) return 'policy';
  return page.source.bytesPerCharacter === undefined ? 'encoding' : undefined;
}
