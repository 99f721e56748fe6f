import { readFileSync } from 'node:fs';
import { messageOf, SizeveilError } from '../errors.js';
import { flagName, type Option, type ValuesOf } from './option.js';

/** A value, and where the operator wrote it. */
export interface Given {
  readonly value: unknown;
  readonly where: string;
}

export const givenByFlags = (flags: object): [string, Given][] =>
  Object.entries(flags).map(([name, value]: [string, unknown]) => [name, { value, where: `--${flagName(name)}` }]);

export function badConfig(message: string): SizeveilError {
  return new SizeveilError('SIZEVEIL_BAD_CONFIG', message);
}

export function readFlagFile(flag: string, file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw badConfig(`--${flag}: ${messageOf(error)}`);
  }
}

/** Checks each given value against its option, and fills in the rest. */
export function validate<Table extends Record<string, Option>>(
  table: Table,
  given: ReadonlyMap<string, Given>,
): ValuesOf<Table> {
  for (const [name, { where }] of given) if (!Object.hasOwn(table, name)) throw badConfig(`${where}: unknown option`);

  const values: Record<string, unknown> = {};
  for (const [name, { schema, fallback }] of Object.entries(table)) {
    const { value, where } = given.get(name) ?? { value: fallback, where: name };
    if (value === undefined) continue;
    const result = schema.safeParse(value);
    if (!result.success) throw badConfig(`${where}: ${result.error.issues[0].message}`);
    values[name] = result.data;
  }
  return values as ValuesOf<Table>;
}
