import { printable } from '../catalog/bad-input.js';
import type { Plan, ServeTarget } from '../plan/plan.js';
import { hasFactorLimit, type Settings } from '../scheme/settings.js';
import { formatBudget } from './format.js';

export const ORIGIN_PLACEHOLDER = 'ORIGIN';

function shellWord(word: string): string {
  if (/^[\w%+,./:@-]+$/.test(word)) return word;
  if (printable(word) === word) return `'${word.replaceAll("'", `'\\''`)}'`;
  // Control characters cannot be shown as they are. Bash and zsh read this form.
  const escape = (character: string): string => Buffer.from(character).toString('hex').replace(/../g, '\\x$&');
  return `$'${word.replace(/[^\w ./-]/gu, escape)}'`;
}

function flags(values: Record<string, string | number | undefined>): string[] {
  return Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, shellWord(String(value))],
  );
}

export function schemeFlags(settings: Settings): string {
  const { algorithm, maxFactor, slack, budget, crowd } = settings;
  return flags({
    algorithm: crowd === undefined ? algorithm : undefined,
    crowd,
    budget: budget === undefined ? undefined : formatBudget(budget),
    'max-factor': hasFactorLimit(settings) ? maxFactor : undefined,
    slack: slack === 0 ? undefined : slack,
  }).join(' ');
}

/** A remedy, which is a crowd or a budget and nothing more, as the plugin takes it. */
export function pluginOptions({ budget, crowd }: Settings): string {
  return budget === undefined ? `{ crowd: ${crowd} }` : `{ budget: '${formatBudget(budget)}' }`;
}

export function serveCommand(settings: Settings, target: ServeTarget): string {
  const { origin = ORIGIN_PLACEHOLDER, catalog, s3Endpoint, s3Region, originCa, compress } = target;
  const store = flags({ origin, 's3-endpoint': s3Endpoint, 's3-region': s3Region, 'origin-ca': originCa, catalog });
  return ['sizeveil serve', ...store, schemeFlags(settings), ...(compress ? [] : ['--no-compress'])].join(' ');
}

export const recommendedCommand = ({ candidates, recommended, serve }: Plan): string =>
  serveCommand(candidates[recommended], serve);
