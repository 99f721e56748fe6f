import { printable } from '../catalog/bad-input.js';
import type { Plan, ServeTarget } from '../plan/plan.js';
import { hasFactorLimit, type Settings } from '../scheme/settings.js';
import { formatBudget } from './format.js';

export const ORIGIN_PLACEHOLDER = 'ORIGIN';

export function shellWord(word: string): string {
  if (/^[\w%+,./:@-]+$/.test(word)) return word;
  if (printable(word) === word && !word.includes('`')) return `'${word.replaceAll("'", `'\\''`)}'`;
  // Control characters cannot be shown as they are, and a backquote would end the command in a message. Bash and zsh read this form.
  const escape = (character: string): string => Buffer.from(character).toString('hex').replace(/../g, '\\x$&');
  return `$'${word.replace(/[^\w ./-]/gu, escape)}'`;
}

type Values = Readonly<Record<string, string | number | true | readonly string[] | undefined>>;

const given = (values: Values): [string, NonNullable<Values[string]>][] =>
  Object.entries(values).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]]));

function flags(values: Values): string[] {
  return given(values).flatMap(([name, value]) =>
    value === true ? `--${name}` : [value].flat().map((item) => `--${name} ${shellWord(String(item))}`),
  );
}

function schemeValues(settings: Settings): Values {
  const { algorithm, maxFactor, slack, budget, crowd, maxGuess, videoCrowd } = settings;
  return {
    algorithm: crowd === undefined && maxGuess === undefined ? algorithm : undefined,
    'max-guess': maxGuess === undefined ? undefined : formatBudget(maxGuess),
    crowd,
    budget: budget === undefined ? undefined : formatBudget(budget),
    'max-factor': hasFactorLimit(settings) ? maxFactor : undefined,
    slack: slack === 0 ? undefined : slack,
    'video-crowd': videoCrowd,
  };
}

type Switches = Pick<ServeTarget, 'crawl' | 'coverRequests' | 'inlineImages'>;

const switchValues = ({ crawl, coverRequests, inlineImages }: Switches): Values => ({
  crawl: crawl || undefined,
  'cover-requests': coverRequests || undefined,
  'inline-images': inlineImages || undefined,
});

const valuesOf = (settings: Settings, switches: Switches = {}): Values => ({
  ...schemeValues(settings),
  ...switchValues(switches),
});

export const schemeFlags = (settings: Settings): string => flags(schemeValues(settings)).join(' ');
export const switchFlags = (switches: Switches): string[] => flags(switchValues(switches));

/** The end of a sentence that says how to have these settings, and these switches beside those that are on. */
export type Instruction = (settings: Settings, switches?: Switches) => string;

/** Where the rest of the server's command is not known. */
export const byFlags: Instruction = (settings, switches) =>
  `start the server with \`${flags(valuesOf(settings, switches)).join(' ')}\` in place of its present padding flags`;

export const byPluginOptions: Instruction = (settings, switches) => {
  const options = given(valuesOf(settings, switches)).map(([flag, value]) => {
    const name = flag.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
    return `${name}: ${typeof value === 'string' ? `'${value}'` : String(value)}`;
  });
  return `use \`{ ${options.join(', ')} }\` in place of the present padding options`;
};

export function serveCommand(settings: Settings, target: ServeTarget): string {
  const { origin = ORIGIN_PLACEHOLDER, catalog, s3Endpoint, s3Region, originCa, compress } = target;
  const store = { origin, 's3-endpoint': s3Endpoint, 's3-region': s3Region, 'origin-ca': originCa, catalog };
  const values = { ...store, ...valuesOf(settings, target), ...target.crawlFlags, ...target.otherFlags };
  return ['sizeveil serve', ...flags(values), ...(compress ? [] : ['--no-compress'])].join(' ');
}

export const byCommand =
  (target: ServeTarget): Instruction =>
  (settings, switches) =>
    `run \`${serveCommand(settings, { ...target, ...switches })}\``;

/** A text in pieces: prose at the even places, and at the odd ones a command, which should stand alone to be copied. */
export const splitAtCommands = (text: string): string[] =>
  text
    .split(/ `(sizeveil serve [^`]*)`\. ?/)
    .map((part, at, all) => (at % 2 || at === all.length - 1 ? part : `${part}:`));

/** A remedy replaces all of these. */
const SCHEME_OPTION_NAMES = ['mode', 'algorithm', 'max-factor', 'slack', 'budget', 'crowd', 'max-guess', 'video-crowd'];
/** The address of a hook often is its secret. */
const SECRET_FLAG = /^--(?:.*(?:token|secret|password).*|on-publish)$/;
const URL_PASSWORD = /(?<=:\/\/[^/:]*:).*(?=@)|(?<=[?&]\w*password=)[^&]*/gis;

/** The words of a command line, with `--flag=value` as two. */
const wordsOf = (args: readonly string[]): string[] =>
  args.flatMap((word) => /^(--[\w-]+)=(.*)$/s.exec(word)?.slice(1) ?? word);

/** `replaced` are the scheme's options that are set now. */
function byConfiguration(place: 'file' | 'environment', replaced: readonly string[], site?: string): Instruction {
  const nameOf = (flag: string): string =>
    place === 'file' ? flag : `SIZEVEIL_${flag.replaceAll('-', '_').toUpperCase()}`;
  const list = (items: readonly string[]): string =>
    new Intl.ListFormat('en-GB').format(items.map((item) => `\`${item}\``));
  return (settings, switches) => {
    const values = valuesOf(settings, switches);
    const lines = given(values).map(([flag, value]) => nameOf(flag) + (place === 'file' ? ': ' : '=') + String(value));
    const dropped = replaced.filter((flag) => values[flag] === undefined).map(nameOf);
    const where =
      place === 'file' ? `${site === undefined ? '' : `for ${site} `}in the config file` : 'in the environment';
    return `set ${list(lines)} ${where}${dropped.length > 0 ? `, and remove ${list(dropped)}` : ''}`;
  };
}

/**
 * Keeps all of `args`, which are those after `serve`, but the scheme's. Secrets become placeholders. `options`
 * are those that the operator has set: no flag can take away a limit that comes from a file or a variable, or is a `site`'s.
 */
export function byArguments(args: readonly string[], options: readonly string[], site?: string): Instruction {
  const words = wordsOf(args);
  const schemeOptions = options.filter((name) => SCHEME_OPTION_NAMES.includes(name));
  if (site !== undefined || schemeOptions.some((name) => !words.includes(`--${name}`))) {
    const hasFile = words.includes('--config') || process.env.SIZEVEIL_CONFIG;
    return byConfiguration(hasFile ? 'file' : 'environment', schemeOptions, site);
  }
  const isOfScheme = (word: string): boolean => SCHEME_OPTION_NAMES.some((name) => word === `--${name}`);
  const kept = words.flatMap((word, at) => {
    const before = words[at - 1] ?? '';
    if (isOfScheme(word) || isOfScheme(before)) return [];
    return SECRET_FLAG.test(before) ? 'SECRET' : shellWord(word.replace(URL_PASSWORD, 'PASSWORD'));
  });
  return (settings, switches = {}) => {
    const added = switchFlags(switches).filter((flag) => !kept.includes(flag));
    return `run \`${['sizeveil serve', ...kept, schemeFlags(settings), ...added].join(' ')}\``;
  };
}

export const recommendedCommand = ({ candidates, recommended, serve }: Plan): string =>
  serveCommand(candidates[recommended], serve);
