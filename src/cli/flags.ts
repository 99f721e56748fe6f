import { InvalidArgumentError } from 'commander';
import { quoted } from '../catalog/bad-input.js';
import { messageOf } from '../errors.js';

const FLAG_COLUMN = 24;

type Flag = readonly [flag: string, meaning: string];

/** What a command's --help opens with, ahead of the full list. */
export function helpOpening(purpose: string, flags: readonly [Flag, Flag, Flag, Flag, Flag], example: string): string {
  const lines = flags.map(([flag, meaning]) => `  ${flag.padEnd(FLAG_COLUMN)}${meaning}`);
  return `${purpose}\n\nMost people need only these five flags:\n${lines.join('\n')}\n\nExample:\n  ${example}\n`;
}

/** Commander names the flag for this kind of error only. */
export function flag<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
  };
}

export function parseFactor(text: string): number {
  // "1,05" would otherwise pass for the two factors 1 and 5.
  if (!/^[1-9]\d*(?:\.\d+)?$/.test(text))
    throw new RangeError(`${quoted(text)} is not a factor of 1 or more, such as 1.1`);
  return Number(text);
}

export function parseCrowd(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new RangeError(`${quoted(text)} is not a whole number of objects, such as 10`);
  return Number(text);
}
