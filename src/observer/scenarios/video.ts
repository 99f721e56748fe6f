import type { Title, Track } from '../../video/title.js';
import { CaseBuilder, type Cases } from '../guessing/cases.js';
import { requestLengthOf } from '../request-length.js';

const WATCHED_SECONDS = 60;
/** For a playlist that gives its segments no length. */
const USUAL_SEGMENT_SECONDS = 6;

const secondsOf = ({ segmentSeconds }: Track): number => segmentSeconds || USUAL_SEGMENT_SECONDS;

/** Each bitrate, with the first separate audio. A title with no video is its audio alone. */
function renditionsOf({ tracks }: Title): Track[][] {
  const ofKind = (kind: Track['kind']): Track[] =>
    tracks.filter((track) => track.kind === kind && track.segments.length > 0);
  const [video, audio] = [ofKind('video'), ofKind('audio')];
  return video.length > 0 ? video.map((track) => [track, ...audio.slice(0, 1)]) : audio.map((track) => [track]);
}

export const isWatchable = (title: Title): boolean => renditionsOf(title).length > 0;

/**
 * One case for each minute of each rendition, from any segment on. The answer is the title, by its index. The mark is
 * the number of its segments, which a viewer who watches to the end gives away.
 */
export function videoCases(titles: readonly Title[], http2: boolean): Cases {
  const cases = new CaseBuilder();
  const [answers, marks]: number[][] = [[], []];
  const isWeighted = titles.some(({ weight }) => weight > 0);
  titles.forEach((title, answer) => {
    const renditions = renditionsOf(title);
    for (const tracks of renditions) {
      const [first, count, seconds] = [cases.requests, tracks[0].segments.length, secondsOf(tracks[0])];
      for (let at = 0; at < count; at++) {
        for (const track of tracks) {
          const { key, size } = track.segments[Math.round((at * seconds) / secondsOf(track))] ?? track.segments.at(-1);
          cases.addRequest(key, size, requestLengthOf(key, http2));
        }
      }
      const watched = Math.min(count, Math.max(1, Math.round(WATCHED_SECONDS / seconds)));
      const offsets = count - watched + 1;
      for (let offset = 0; offset < offsets; offset++) {
        const weight = (isWeighted ? title.weight : 1) / renditions.length / offsets;
        cases.addCase(weight, first + offset * tracks.length, first + (offset + watched) * tracks.length);
        answers.push(answer);
        marks.push(count);
      }
    }
  });
  return cases.build({ ordered: Infinity, answers, marks, names: titles.map(({ key }) => key) });
}
