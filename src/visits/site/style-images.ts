import type { ImageRule } from '../../pages/outline.js';
import { fitsStep, isDefault, type ElementKind } from '../../pages/selectors.js';
import type { Loads, SiteObject } from './contents.js';

/** A kind of element that this share of the pages have is part of the site's frame, such as its menu. */
const FRAME_SHARE = 0.9;

export const imageRulesIn = (loads: Loads): ImageRule[] =>
  [...loads.values()].flatMap((load) => load?.outline?.imageRules ?? []);

/**
 * For each page, the paths of the images that its stylesheets load for it, such as the bullets of a list. A default rule,
 * as for `ul`, is taken to be overridden in the site's frame. That is the worst case, since it tells most pages apart.
 */
export function styleImagesOf(pages: readonly { page: SiteObject; loads: Loads }[]): string[][] {
  const kindsOf = ({ page }: { page: SiteObject }): readonly ElementKind[] => page.outline?.kinds ?? [];
  const users = new Map<ElementKind, number>();
  for (const page of pages) for (const kind of kindsOf(page)) users.set(kind, (users.get(kind) ?? 0) + 1);
  const sheets = new Set(pages.flatMap(({ loads }) => [...loads.values()]));
  const steps = [
    ...new Set([...sheets].flatMap((sheet) => sheet?.outline?.imageRules ?? []).flatMap((rule) => rule.steps)),
  ];
  if (steps.length === 0) return pages.map(() => []);
  const fitting = new Map(Array.from(users.keys(), (kind) => [kind, steps.filter((step) => fitsStep(kind, step))]));

  return pages.map((page) => {
    const stepsIn = (kinds: readonly ElementKind[]): Set<string> =>
      new Set(kinds.flatMap((kind) => fitting.get(kind)!));
    const present = stepsIn(kindsOf(page));
    const outsideFrame = stepsIn(kindsOf(page).filter((kind) => users.get(kind)! < FRAME_SHARE * pages.length));
    const applies = ({ steps }: ImageRule): boolean =>
      steps.every((step) => present.has(step)) && (!isDefault(steps) || outsideFrame.has(steps.at(-1)!));
    return imageRulesIn(page.loads).flatMap((rule) => (applies(rule) ? rule.path : []));
  });
}
