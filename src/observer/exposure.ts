import { TRACE_SHARE } from '../scheme/measures/exposure.js';
import { NAMING_CERTAINTY } from '../scheme/measures/leakage.js';
import type { Cases } from './guessing/cases.js';
import { crowdSizeOf, lookAlikesOf } from './guessing/look-alikes.js';
import { seenSizes } from './guessing/sight.js';
import type { ExposedPage, ExposureReason, Named } from './observation.js';
import type { Sending } from './sending.js';

const EXPOSED_COUNT = 20;

/** One page, title or object, by one of its cases. */
interface Suspect {
  readonly index: number;
  readonly share: number;
  readonly certainty: number;
}

/** Takes away one thing that the observer sees after another, to find which makes the crowd small. */
function reasonsOf(cases: Cases, sending: Sending): (suspect: Suspect) => ExposureReason {
  const { keys, sizes, starts, ends, marks, spread } = cases;
  const seen = seenSizes(cases, sending);
  const noLengths = {
    ...cases,
    lengths: new Uint8Array(seen.length),
    marks: undefined,
    referers: undefined,
    spread: 1,
  };
  const firstOnly = { ...noLengths, ends: Int32Array.from(starts, (start) => start + 1) };
  const ownLengths = { ...cases, marks: undefined };
  const bySize = lookAlikesOf(marks ? noLengths : firstOnly, seen);
  // A spread leaves out the length of the first request alone.
  const byFiles = marks ? bySize : lookAlikesOf({ ...cases, spread: 2 }, seen);
  const byRequest = spread > 1 ? byFiles : lookAlikesOf(ownLengths, seen);
  const byAll = marks ? lookAlikesOf(cases, seen) : byRequest;
  return ({ index, certainty }) => {
    const [sized, traced, asked, crowd] = [bySize, byFiles, byRequest, byAll].map((alike) => crowdSizeOf(alike, index));
    const start = starts[index];
    if (sending.isBare?.(keys[start], sizes[start])) return 'unpadded';
    if (sized === 1) return 'size';
    if (crowd > 1 && certainty > 1.5 / crowd) return 'popularity';
    if (2 * crowd <= asked) return 'title-length';
    if (traced < sized && traced === crowd && (crowd === 1 || ends[index] - start > 1)) return 'own-files';
    return 2 * crowd <= traced ? 'request-length' : 'small-crowd';
  };
}

/** Where several cases have one answer, the one that is named with most certainty stands for them. */
function suspectsOf({ shares, answers }: Cases, certainties: Float64Array): (answer: number) => Suspect {
  if (!answers) return (index) => ({ index, share: shares[index], certainty: certainties[index] });
  const byAnswer: { index: number; share: number; mass: number }[] = [];
  shares.forEach((share, index) => {
    const suspect = (byAnswer[answers[index]] ??= { index, share: 0, mass: 0 });
    if (certainties[index] > certainties[suspect.index]) suspect.index = index;
    suspect.share += share + TRACE_SHARE;
    suspect.mass += (share + TRACE_SHARE) * certainties[index];
  });
  return (answer) => ({ ...byAnswer[answer], certainty: byAnswer[answer].mass / byAnswer[answer].share });
}

export function namedOf(kind: Named['kind'], cases: Cases, sending: Sending, certainties: Float64Array): Named {
  const names = cases.names!;
  const [reasonOf, suspectOf] = [reasonsOf(cases, sending), suspectsOf(cases, certainties)];
  const byExposure = (a: Suspect, b: Suspect): number =>
    Math.round(1e6 * (b.certainty - a.certainty)) || b.share - a.share;
  const reasons: Named['reasons'] = {};
  let top: (Suspect & { key: string })[] = [];
  let count = 0;
  for (let answer = 0; answer < names.length; answer++) {
    const suspect = suspectOf(answer);
    if (suspect.certainty > NAMING_CERTAINTY) {
      const reason = reasonOf(suspect);
      reasons[reason] = (reasons[reason] ?? 0) + 1;
      count++;
    }
    if (suspect.certainty === 0 || (top.length >= EXPOSED_COUNT && byExposure(suspect, top.at(-1)!) >= 0)) continue;
    top = [...top, { ...suspect, key: names[answer] }].sort(byExposure).slice(0, EXPOSED_COUNT);
  }
  const exposed = top.map((suspect): ExposedPage => ({
    key: suspect.key,
    share: suspect.share,
    certainty: Math.min(1, suspect.certainty),
    requests: cases.ends[suspect.index] - cases.starts[suspect.index],
    reason: reasonOf(suspect),
  }));
  return { kind, count, of: names.length, reasons, exposed };
}
