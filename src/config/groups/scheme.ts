import { messageOf } from '../../errors.js';
import { ALGORITHM_NAMES, MAX_CROWD, resolveSettings, type Settings } from '../../scheme/settings.js';
import { bytes, GIB, number, oneOf, share, text, whole } from '../fields.js';
import { option, type ValuesOf } from '../option.js';
import { badConfig } from '../validate.js';

export const SCHEME_OPTIONS = {
  mode: option(oneOf(['per-object', 'per-request']), 'mode', 'per-object (the default) or per-request'),
  algorithm: option(oneOf(ALGORITHM_NAMES), 'name', `${ALGORITHM_NAMES.join(', ')}; by default the best for the mode`),
  maxFactor: option(
    number(1, 100),
    'c',
    'no object grows by more than this factor (1.1; 2 with a budget; none with a crowd)',
  ),
  slack: option(bytes(0, GIB), 'bytes', 'bytes that any object may grow by, whatever the factor (0)'),
  budget: option(share, 'share', 'extra bandwidth to spend in all, such as 5%'),
  crowd: option(whole(1, MAX_CROWD), 'count', 'every object shares its padded size with this many, itself included'),
  catalog: option(text, 'file', 'rows of key,size[,weight]'),
};

export function settingsOf(config: ValuesOf<typeof SCHEME_OPTIONS>): Settings {
  const { mode, algorithm, maxFactor, slack, budget, crowd } = config;
  try {
    return resolveSettings({ mode, algorithm, maxFactor, slack, budget, crowd });
  } catch (error) {
    throw badConfig(messageOf(error));
  }
}
