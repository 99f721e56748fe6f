import { describe, expect, test } from 'vitest';
import { counselOf } from '../../src/report/advice.js';
import { byArguments, byCommand, byPluginOptions, serveCommand } from '../../src/report/serve-command.js';
import { textTable, wrap } from '../../src/report/terminal.js';
import { resolveSettings } from '../../src/scheme/settings.js';

const goal = resolveSettings({ maxGuess: 0.3 });
const cover = { coverRequests: true };
const remedyFor = (line, given, site) => byArguments(line.split(' '), given, site)(goal, cover);

describe('a remedy', () => {
  test("keeps the server's other flags, and replaces those of the scheme", () => {
    expect(
      remedyFor('--config c.yaml --budget=5% --port 1 --algorithm budget --targets t', [
        'budget',
        'algorithm',
        'targets',
      ]),
    ).toBe('run `sizeveil serve --config c.yaml --port 1 --targets t --max-guess 30% --cover-requests`');
  });

  test.each([
    '--admin-token hunter2',
    '--admin-token=hunter2',
    '--redis redis://user:hunter2@db',
    '--redis redis+sentinel://db/main?sentinelUsername=me&sentinelPassword=hunter2',
    '--on-publish https://hooks.example/hunter2',
  ])('hides the secret in %s', (flags) => {
    expect(remedyFor(flags, [])).toMatch(/^run `sizeveil serve --\S+ \S*(SECRET|PASSWORD)\S* --max-guess/);
    expect(remedyFor(flags, [])).not.toContain('hunter2');
  });

  test('names the lines to change where no flag could undo them', () => {
    expect(remedyFor('--config c.yaml', ['algorithm', 'max-factor'])).toBe(
      'set `max-guess: 30%` and `cover-requests: true` in the config file, and remove `algorithm` and `max-factor`',
    );
    expect(remedyFor('--config c.yaml', [], 'a.example')).toMatch(/ for a\.example in the config file$/);
    expect(remedyFor('--origin site', ['budget'])).toMatch(/^set `SIZEVEIL_MAX_GUESS=30%`.*remove `SIZEVEIL_BUDGET`$/);
  });

  test("is worded as the plugin's options", () => {
    expect(byPluginOptions(goal, cover)).toContain("`{ maxGuess: '30%', coverRequests: true }`");
  });

  test('repeats a flag that was repeated', () => {
    expect(serveCommand(goal, { origin: 'a', compress: true, crawlFlags: { exclude: ['/b/*', '/c'] } })).toContain(
      "--exclude '/b/*' --exclude /c",
    );
  });

  test('stands alone on a terminal, whatever its path holds', () => {
    const target = { origin: 'a`. b', compress: true };
    expect(wrap(`Then ${byCommand(target)(goal)}. Done.`)).toBe(
      `Then run:\n\n  ${serveCommand(goal, target)}\n\nDone.`,
    );
  });

  test('is left out where it gains under two points', () => {
    const remedy = (crowd, guessProbability) => ({
      settings: resolveSettings({ crowd }),
      guessProbability,
      bandwidthMultiplier: 1.5,
    });
    const { steps } = counselOf({
      observation: { headline: { poor: false }, scenarios: {}, gaps: [] },
      identityVerdict: { poor: true, guessProbability: 0.9, remedies: [remedy(2, 0.89), remedy(3, 0.85)] },
    });
    expect(steps.join().match(/--crowd \d/g)).toEqual(['--crowd 3']);
  });
});

test('video behind a CDN is a warning, however good the figures are', () => {
  const observation = { headline: { poor: false }, scenarios: {}, gaps: [{ cause: 'no-gzip', pages: 3 }] };
  expect(counselOf({ observation }).steps).toEqual([expect.stringMatching(/ffmpeg, gets no padding.*--position edge/)]);
});

test('a poor verdict with no remedy says so where a CDN leaves no room for padding', () => {
  const scenarios = { object: { poor: true, guessProbability: 0.7, blindGuessProbability: 0.1 } };
  const observation = { headline: { scenario: 'object', poor: true }, scenarios, gaps: [], bareShare: 0 };
  expect(counselOf({ observation, deployment: { position: 'cdn', client: 'identity' } })).toEqual({
    fault: expect.stringContaining('70.0% of requests (over 40.0% counts as poor, since a blind guess gets 10.0%)'),
    steps: [expect.stringMatching(/does not accept gzip.*--position edge/)],
  });
});

test('a table with no recommended row marks none', () => {
  expect(textTable({ columns: [{ title: 'A' }], rows: [['1']], marked: -1 })).not.toContain('*');
});
