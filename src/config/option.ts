import type { z } from 'zod';

export interface Option<Value = unknown> {
  readonly schema: z.ZodType<Value>;
  /** The flag's argument in the help text. A switch has none. */
  readonly argument: string;
  readonly help: string;
  /** As an operator would write it. */
  readonly fallback?: string;
  /** Given once for each value, as lines of a variable, or as a list in the file. */
  readonly repeatable?: boolean;
}

export function option<Value>(schema: z.ZodType<Value>, argument: string, help: string): Option<Value | undefined>;
export function option<Value>(
  schema: z.ZodType<Value>,
  argument: string,
  help: string,
  fallback: string,
): Option<Value>;
export function option(schema: z.ZodType, argument: string, help: string, fallback?: string): Option {
  return { schema, argument, help, fallback };
}

export function repeatable<Value>(schema: z.ZodType<Value>, argument: string, help: string): Option<Value | undefined> {
  return { schema, argument, help, repeatable: true };
}

export type ValuesOf<Table> = { [Name in keyof Table]: Table[Name] extends Option<infer Value> ? Value : never };

export const flagName = (name: string): string => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
