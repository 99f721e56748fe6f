import type { CatalogRow } from '../catalog/catalog.js';
import type { Option, ValuesOf } from '../config/option.js';
import type { SharedConfig } from '../config/options.js';
import { badConfig, validate, type Given } from '../config/validate.js';
import { SCHEME_OPTIONS } from '../config/groups/scheme.js';
import { messageOf } from '../errors.js';
import type { Ladder } from '../scheme/ladder.js';
import { readLadder } from '../scheme/read-ladder.js';

/** A number may be given as text with a unit, such as `5%`, `32MiB` or `10m`, and a list of one as its item. */
type Written<Value> = Value extends number
  ? Value | string
  : Value extends readonly (infer Item)[]
    ? Item | readonly Item[]
    : Value;

/** A group of flags as a program writes them. */
export type OptionsFor<Config> = { [Name in keyof Config]?: Written<Config[Name]> };

/** The options that no flag can give. */
interface ProgramOptions {
  /** A file of `key,size[,weight]` rows, or the rows themselves. */
  catalog?: string | readonly CatalogRow[];
  /** Pad by this ladder alone, from `solve`. Nothing is then learned, solved or stored. */
  ladder?: Ladder;
  /** Replaces cryptographic randomness in per-request draws, for tests. Returns a number in [0, 1). */
  random?: () => number;
}

/** The flags of `sizeveil serve` that concern padding, in camel case. See docs/configuration.md. */
export type EmbeddedOptions = Omit<OptionsFor<SharedConfig>, 'catalog'> & ProgramOptions;

export type EmbeddedConfig = SharedConfig & { readonly program: ProgramOptions };

/** These steer the solver or store its result. */
const SOLVER_OPTIONS = [...Object.keys(SCHEME_OPTIONS), 'crawl', 'stateDir', 'redis'];

export const badOption = (name: string, cause: string): Error => badConfig(`sizeveil option ${name}: ${cause}`);

function fixedLadderOf(options: Record<string, unknown>): Ladder | undefined {
  if (options.ladder === undefined) return undefined;
  const clash = SOLVER_OPTIONS.find((name) => options[name] !== undefined);
  if (clash) throw badOption(clash, 'a fixed ladder leaves nothing to solve');
  try {
    return readLadder(options.ladder);
  } catch (error) {
    throw badOption('ladder', messageOf(error));
  }
}

/** Checks a program's options against `table`, which holds the shared options and any of the adapter's own. */
export function configOf<Table extends Record<string, Option>>(
  table: Table,
  options: EmbeddedOptions,
): ValuesOf<Table> & Pick<EmbeddedConfig, 'program'> {
  const { random, catalog } = options;
  if (random !== undefined && typeof random !== 'function') throw badOption('random', 'expected a function');
  const program = { ladder: fixedLadderOf({ ...options }), random, catalog };
  const notFlags = ['ladder', 'random', ...(Array.isArray(catalog) ? ['catalog'] : [])];
  const given = new Map<string, Given>();
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && !notFlags.includes(name)) given.set(name, { value, where: `sizeveil option ${name}` });
  }
  return { ...validate(table, given), program };
}
