/**
 * A kind of element: its tag and its classes, as in `div.note.wide`. A page is summed up by its kinds, which is enough to
 * tell roughly which rules of a stylesheet apply to it.
 */
export type ElementKind = string;

/** The steps of a selector, each as a kind with `*` for any tag. The last is the element that the rule styles. */
export type Steps = readonly ElementKind[];

/** Stands for a class on an element that lies inside another with the same tag, as a list in a list does. */
const NESTED = '>';
/** The elements whose nesting is noted. Pages always close them. */
export const NESTING = ['ul', 'ol', 'dl', 'table', 'blockquote'];

const MAX_KIND_LENGTH = 200;
const MAX_STEPS = 8;
/** Such a rule applies only once the reader does something. */
const ON_ACTION = /:(?:hover|focus|active|visited|target|checked)/;

export function kindOf(tag: string, classes: string | undefined, isNested: boolean): ElementKind | undefined {
  if (tag.length + (classes?.length ?? 0) > MAX_KIND_LENGTH) return undefined;
  return [tag, ...(classes?.match(/\S+/g)?.sort() ?? []), ...(isNested ? [NESTED] : [])].join('.');
}

function stepsOf(selector: string): Steps | undefined {
  const written = selector.trim().split(/[\s>+~]+/);
  if (ON_ACTION.test(selector) || written.length > MAX_STEPS || written.at(-1)!.includes('#')) return undefined;
  const steps: ElementKind[] = [];
  for (const step of written) {
    const [tag, ...classes] = step.replace(/(?:::?|#)[\w-]+/g, '').split('.');
    const isNested = NESTING.includes(tag) && steps.some((earlier) => earlier.split('.')[0] === tag);
    steps.push([tag.toLowerCase() || '*', ...classes, ...(isNested ? [NESTED] : [])].join('.'));
  }
  return steps.at(-1) === '*' ? undefined : steps;
}

/** The selectors before a rule's `{`. Ids, attributes and pseudo-classes are taken to match. */
export function readSelectors(prelude: string): Steps[] {
  const plain = prelude.replace(/\/\*[^]*?\*\/|\[[^\]]*\]|\([^()]*\)/g, '').trim();
  if (plain === '' || plain.startsWith('@')) return [];
  const selectors = plain.split(',').map(stepsOf);
  return selectors.filter((steps) => steps !== undefined);
}

export function fitsStep(kind: ElementKind, step: ElementKind): boolean {
  const [[tag, ...classes], [wanted, ...needed]] = [kind.split('.'), step.split('.')];
  return (wanted === '*' || wanted === tag) && needed.every((name) => classes.includes(name));
}

/** Whether a selector names no class. Its rule is a default, which other rules often override. */
export const isDefault = (steps: Steps): boolean =>
  steps.every((step) => step.split('.').every((part, at) => at === 0 || part === NESTED));

/** Whether a site with these kinds of element is likely to use a rule somewhere. */
export function mayApply(steps: Steps, kinds: readonly ElementKind[]): boolean {
  return steps.every((step) => kinds.some((kind) => fitsStep(kind, step.replace(`.${NESTED}`, ''))));
}
