import { z } from 'zod';
import { messageOf } from '../errors.js';
import { parseBytes, parseDuration, parsePercent } from './values.js';

/** Flags, variables and the config file give text; the plugin's options may give the value itself. */
function fromText<Output>(parse: (text: string) => unknown, schema: z.ZodType<Output>): z.ZodType<Output> {
  return z.preprocess((value, context) => {
    try {
      return typeof value === 'string' ? parse(value) : value;
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
      return z.NEVER;
    }
  }, schema);
}

function parseNumber(text: string): number {
  if (!/^-?(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?$/i.test(text.trim())) {
    throw new RangeError(`expected a number, not ${JSON.stringify(text)}`);
  }
  return Number(text);
}

function parseSwitch(text: string): boolean {
  if (/^(?:true|yes|on|1)$/i.test(text)) return true;
  if (/^(?:false|no|off|0)$/i.test(text)) return false;
  throw new RangeError(`expected true or false, not ${JSON.stringify(text)}`);
}

function between(least: number, most: number, unit = ''): z.ZodNumber {
  const error = `must be from ${least} to ${most}${unit}`;
  return z.number('expected a number').min(least, error).max(most, error);
}

export const KIB = 1024;
export const GIB = 1024 ** 3;

/** Timers overflow past 2^31 ms. */
const MAX_TIMER_MS = 24 * 86_400e3;

export const text = z.string('expected text').min(1, 'must not be empty');
export const onOrOff = fromText(parseSwitch, z.boolean('expected true or false'));
/** A number of 1 or more is read as text, which refuses it: `budget: 5` seldom means 500%. */
export const share = z.preprocess(
  (value) => (typeof value === 'number' && value >= 1 ? String(value) : value),
  fromText(parsePercent, z.number('expected a share such as 5%')),
);

export const number = (least: number, most: number): z.ZodType<number> => fromText(parseNumber, between(least, most));

export const whole = (least: number, most: number): z.ZodType<number> =>
  fromText(parseNumber, between(least, most).int('must be a whole number'));

export const bytes = (least: number, most: number): z.ZodType<number> =>
  fromText(parseBytes, between(least, most, ' bytes').int('must be a whole number'));

export const duration = (least: number, most = MAX_TIMER_MS): z.ZodType<number> =>
  fromText(parseDuration, between(least, most, ' ms'));

export const oneOf = <const Name extends string>(names: readonly [Name, ...Name[]]): z.ZodType<Name> =>
  z.enum(names, { error: ({ input }) => `expected one of ${names.join(', ')}, not ${JSON.stringify(input)}` });

/** The message never repeats the URL, which may hold a password. */
export const url = (...protocols: string[]): z.ZodType<string> =>
  text.refine(
    (value) => protocols.includes(URL.parse(value)?.protocol.slice(0, -1) ?? ''),
    `expected a URL that starts with ${protocols.map((protocol) => `${protocol}://`).join(' or ')}`,
  );
