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
  mode: option(
    oneOf(['per-object', 'per-request']),
    'mode',
    'per-object gives an object the same size every time (the default); per-request picks one at random',
  ),
  algorithm: option(oneOf(ALGORITHM_NAMES), 'name', `${ALGORITHM_NAMES.join(', ')}; by default the best for the mode`),
  maxFactor: option(
    number(1, 100),
    'factor',
    'no object grows to more than this many times its size (1.1; 2 with --budget; no limit with --crowd or --max-guess)',
  ),
  slack: option(bytes(0, GIB), 'bytes', 'any object may grow by this many bytes, even past --max-factor (0)'),
  budget: option(
    share,
    'share',
    'the extra traffic to spend on padding, such as 5%; with --max-guess, the most to spend',
  ),
  crowd: option(whole(1, MAX_CROWD), 'count', 'pad so that at least this many objects share each size'),
  videoCrowd: option(whole(2, MAX_VIDEO_CROWD), 'count', 'pad HLS videos so that this many look alike'),
  targets: option(text, 'file', 'pages that must be hidden, one path or URL a line; --max-guess applies to each'),
  sequences: option(text, 'file', 'objects that are fetched together: on each line, an optional weight and then paths'),
  catalog: option(text, 'file', 'a list of the objects: path,size and an optional popularity on each line'),
};

export function settingsOf(config: ValuesOf<typeof SCHEME_OPTIONS>): Settings {
  try {
    return resolveSettings(config);
  } catch (error) {
    throw badConfig(messageOf(error));
  }
}
