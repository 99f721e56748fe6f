import { messageOf } from '../../errors.js';
import { ALGORITHM_NAMES, MAX_CROWD, resolveSettings, type Settings } from '../../scheme/settings.js';
import { MAX_VIDEO_CROWD } from '../../video/grouping.js';
import { bytes, GIB, number, oneOf, share, text, whole } from '../fields.js';
import { option, type ValuesOf } from '../option.js';
import { badConfig } from '../validate.js';

export const SCHEME_OPTIONS = {
  maxGuess: option(
    share,
    'share',
    'use the cheapest padding with which an observer guesses right at most this often, such as 30%',
  ),
  mode: option(oneOf(['per-object', 'per-request']), 'mode', 'per-object (the default) or per-request'),
  algorithm: option(oneOf(ALGORITHM_NAMES), 'name', `${ALGORITHM_NAMES.join(', ')}; by default the best for the mode`),
  maxFactor: option(
    number(1, 100),
    'c',
    'no object grows by more than this factor (1.1; 2 with a budget; none with a crowd or max-guess)',
  ),
  slack: option(bytes(0, GIB), 'bytes', 'bytes that any object may grow by, whatever the factor (0)'),
  budget: option(share, 'share', 'extra bandwidth to spend in all, such as 5%; with max-guess, the most to spend'),
  crowd: option(whole(1, MAX_CROWD), 'count', 'every object shares its padded size with this many, itself included'),
  videoCrowd: option(whole(2, MAX_VIDEO_CROWD), 'count', 'pad HLS titles so that this many look alike'),
  targets: option(text, 'file', 'pages that must be hidden, one path or URL a line; max-guess applies to each'),
  sequences: option(text, 'file', 'objects that are fetched together: on each line, an optional weight and then keys'),
  catalog: option(text, 'file', 'rows of key,size[,weight]'),
};

export function settingsOf(config: ValuesOf<typeof SCHEME_OPTIONS>): Settings {
  const { mode, algorithm, maxFactor, slack, budget, crowd, maxGuess, videoCrowd } = config;
  try {
    return resolveSettings({ mode, algorithm, maxFactor, slack, budget, crowd, maxGuess, videoCrowd });
  } catch (error) {
    throw badConfig(messageOf(error));
  }
}
