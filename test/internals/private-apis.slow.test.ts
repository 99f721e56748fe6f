import { it } from 'vitest';
import { checkWithout, NAMES } from './without.js';

it.each(NAMES)('warns and still pads without %s', (name) => checkWithout([name]));
