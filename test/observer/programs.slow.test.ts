import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { makeSecrets } from '../support/observing/secure.js';
import { lacks } from '../support/programs.js';
import { makeMirror, makeVideoLibrary, statedAndSeen } from './programs.js';

const MAX_GAP = 0.06;

describe.skipIf(lacks('apt-get', 'ffmpeg', 'nginx'))("plan's figure is what a tap sees", { timeout: 180_000 }, () => {
  let tls;
  beforeAll(() => void (tls = makeSecrets()));
  afterAll(() => tls.remove());

  async function seenUnder(store, flags) {
    const { stated, seen } = await statedAndSeen(store, flags.split(' '), tls);
    expect(Math.abs(stated - seen), `${flags}: stated ${stated}, seen ${seen}`).toBeLessThanOrEqual(MAX_GAP);
    return seen;
  }

  it('of apt, which goes unpadded behind nginx, and shows the length of its requests at the edge', async () => {
    const mirror = makeMirror(40);
    onTestFinished(mirror.remove);
    expect(await seenUnder(mirror, '--crowd 20 --position cdn')).toBeGreaterThan(0.9);
    expect(await seenUnder(mirror, '--crowd 20')).toBeLessThan(0.9);
  });

  it('of ffmpeg, whose titles only a video crowd hides', async () => {
    const library = await makeVideoLibrary(4, 12);
    onTestFinished(library.remove);
    expect(await seenUnder(library, '--budget 5%')).toBeGreaterThan(0.9);
    expect(await seenUnder(library, '--video-crowd 4')).toBeLessThan(0.3);
  });
});
