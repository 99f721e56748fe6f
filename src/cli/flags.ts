import { InvalidArgumentError } from 'commander';
import { quoted } from '../catalog/bad-input.js';
import { messageOf } from '../errors.js';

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
