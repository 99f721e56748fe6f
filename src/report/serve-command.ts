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

function flags(values: Record<string, string | number | true | undefined>): string[] {
  return Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, ...(value === true ? [] : [shellWord(String(value))])],
  );
}

export function schemeFlags(settings: Settings): string {
  const { algorithm, maxFactor, slack, budget, crowd, maxGuess, videoCrowd } = settings;
  return flags({
    algorithm: crowd === undefined && maxGuess === undefined ? algorithm : undefined,
    'max-guess': maxGuess === undefined ? undefined : formatBudget(maxGuess),
    crowd,
    budget: budget === undefined ? undefined : formatBudget(budget),
    'max-factor': hasFactorLimit(settings) ? maxFactor : undefined,
    slack: slack === 0 ? undefined : slack,
    'video-crowd': videoCrowd,
  }).join(' ');
}

type Switches = Pick<ServeTarget, 'crawl' | 'coverRequests' | 'inlineImages'>;

export function switchFlags({ crawl, coverRequests, inlineImages }: Switches): string[] {
  const switches = { '--crawl': crawl, '--cover-requests': coverRequests, '--inline-images': inlineImages };
  return Object.entries(switches).flatMap(([name, isOn]) => (isOn ? [name] : []));
}

/** What the operator types to have these settings, and these switches beside those that are on. */
export type CommandOf = (settings: Settings, switches?: Switches) => string;

/** For a reader who knows the rest of the command. */
export const bareCommand: CommandOf = (settings, switches = {}) =>
  ['sizeveil serve', schemeFlags(settings), ...switchFlags(switches)].join(' ');

export const pluginOptions: CommandOf = (settings, { coverRequests, inlineImages } = {}) => {
  const { algorithm, maxFactor, slack, budget, crowd, maxGuess, videoCrowd } = settings;
  const options = Object.entries({
    algorithm: crowd === undefined && maxGuess === undefined && `'${algorithm}'`,
    maxGuess: maxGuess !== undefined && `'${formatBudget(maxGuess)}'`,
    budget: budget !== undefined && `'${formatBudget(budget)}'`,
    ...{ crowd, maxFactor: hasFactorLimit(settings) && maxFactor, slack, videoCrowd, coverRequests, inlineImages },
  });
  return `{ ${options.flatMap(([name, value]) => (value ? `${name}: ${value}` : [])).join(', ')} }`;
};

export function serveCommand(settings: Settings, target: ServeTarget): string {
  const { origin = ORIGIN_PLACEHOLDER, catalog, s3Endpoint, s3Region, originCa, compress } = target;
  const store = flags({ origin, 's3-endpoint': s3Endpoint, 's3-region': s3Region, 'origin-ca': originCa, catalog });
  return [
    'sizeveil serve',
    ...store,
    schemeFlags(settings),
    ...switchFlags(target),
    ...flags(target.crawlFlags ?? {}),
    ...flags(target.otherFlags ?? {}),
    ...(compress ? [] : ['--no-compress']),
  ].join(' ');
}

export const commandsFor =
  (target: ServeTarget): CommandOf =>
  (settings, switches) =>
    serveCommand(settings, { ...target, ...switches });

const SCHEME_FLAGS = [
  '--mode',
  '--algorithm',
  '--max-factor',
  '--slack',
  '--budget',
  '--crowd',
  '--max-guess',
  '--video-crowd',
];
const SECRET_FLAG = /token|secret|password/;
const URL_PASSWORD = /(?<=:\/\/[^/:]*:).*(?=@)/s;

/** The words of a command line, with `--flag=value` as two. */
const wordsOf = (args: readonly string[]): string[] =>
  args.flatMap((word) => /^(--[\w-]+)=(.*)$/s.exec(word)?.slice(1) ?? word);

/** For a scheme that comes from a file or the environment, where a flag could not take its limits away. */
const configLines: CommandOf = (settings, switches = {}) =>
  `${[schemeFlags(settings), ...switchFlags(switches)].join(' ')}\` in place of the scheme in the configuration of \`serve`;

/** Keeps all of `args`, which are those after `serve`, but the scheme's. Secrets become placeholders. */
export function commandsFromArguments(args: readonly string[], inUse: Settings): CommandOf {
  const words = wordsOf(args);
  const limits = { '--budget': inUse.budget, '--crowd': inUse.crowd, '--max-guess': inUse.maxGuess };
  if (Object.entries(limits).some(([flag, value]) => value !== undefined && !words.includes(flag))) return configLines;
  const kept = words.flatMap((word, at) => {
    const before = words[at - 1] ?? '';
    if (SCHEME_FLAGS.includes(word) || SCHEME_FLAGS.includes(before)) return [];
    return before.startsWith('--') && SECRET_FLAG.test(before)
      ? 'SECRET'
      : shellWord(word.replace(URL_PASSWORD, 'PASSWORD'));
  });
  return (settings, switches = {}) => {
    const added = switchFlags(switches).filter((flag) => !kept.includes(flag));
    return ['sizeveil serve', ...kept, schemeFlags(settings), ...added].join(' ');
  };
}

export const recommendedCommand = ({ candidates, recommended, serve }: Plan): string =>
  serveCommand(candidates[recommended], serve);
