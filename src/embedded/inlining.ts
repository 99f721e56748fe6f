import type { Origin, OriginRequest } from '../origin/origin.js';
import type { Answer } from '../padder/answer.js';
import { addCounts } from '../padder/tally.js';
import { ImageInliner, type InliningCounts } from '../visits/inlining/image-inliner.js';
import { publicFetchOf } from '../visits/inlining/public-fetch.js';
import type { Rewriter } from './intercept.js';

/** An app that we can ask for its own responses, which come back neither padded nor rewritten. */
export type App = Pick<Origin, 'fetch'>;

/** Puts images into the pages of apps, by asking each app itself for them. */
export class Inlining {
  readonly #inliners: ImageInliner[] = [];

  get counts(): InliningCounts {
    return this.#inliners.map(({ counts }) => counts).reduce(addCounts, { pages: 0, images: 0, left: {} });
  }

  /** Call once for each app. Apps share no images, since one may be private. */
  rewriterFor(app: App): Rewriter {
    const inliner = new ImageInliner(publicFetchOf(app), true);
    this.#inliners.push(inliner);
    return (exchange) => {
      const { request, target } = exchange;
      if (!target) return undefined;
      const asked: OriginRequest = { method: request.method!, target, headers: { ...request.headers }, upgrade: false };
      Object.assign(request.headers, inliner.headersForOrigin(asked));
      const rewrite = (asked: OriginRequest, answer: Answer): Promise<Answer> =>
        inliner.answer(asked, answer, exchange.body, (again, body) => app.fetch({ ...asked, ...again }, body));
      const whole = { ...asked, method: 'GET' };
      return async (answer) => {
        const rewritten = await rewrite(asked, answer);
        if (rewritten === answer || !exchange.client.isHead) return rewritten;
        return { ...rewritten, withBody: async () => rewrite(whole, await app.fetch(whole, exchange.replaceBody())) };
      };
    };
  }
}
