import { describe, expect, it } from 'vitest';
import { catalogOf } from '../../src/catalog/files/read-catalog.js';
import { readLibrary } from '../../src/video/library.js';
import { playlistLinks } from '../../src/video/playlist.js';
import { seededRandom } from '../support/basics.js';

const media = (names, { head = '', end = '#EXT-X-ENDLIST\n' } = {}) =>
  `#EXTM3U\n#EXT-X-TARGETDURATION:4\n${head}${names.map((name) => `#EXTINF:4.004,\n${name}\n`).join('')}${end}`;

const MASTER = `#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="English",URI="audio/list.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=900000,AUDIO="a"
high.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=300000,AUDIO="a"
low.m3u8
`;

const FILM = {
  '/a film/master.m3u8': MASTER,
  '/a film/low.m3u8': media(['l%200.m4s?token=1', '/a%20film/l1.m4s'], { head: '#EXT-X-MAP:URI="init.mp4"\n' }),
  '/a film/high.m3u8': media(['h0.ts', 'https://cdn.example/a%20film/h1.ts']),
  '/a film/audio/list.m3u8': media(['../a0.aac']),
  ...Object.fromEntries(
    ['l 0.m4s', 'l1.m4s', 'init.mp4', 'h0.ts', 'h1.ts', 'a0.aac'].map((name, at) => [
      `/a film/${name}`,
      'x'.repeat(at + 1),
    ]),
  ),
};

const libraryOf = (files) =>
  readLibrary(
    catalogOf(Object.entries(files).map(([key, text]) => ({ key, size: text.length }))),
    async (key) => files[key],
  );
const outline = ({ tracks }) =>
  tracks.map(({ kind, inits, segments }) => [kind, ...[...inits, ...segments].map(({ size }) => size)].join(' '));

describe('reading a library', () => {
  it.each([
    ['as written', (text) => text],
    ['with CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['with CR', (text) => text.replaceAll('\n', '\r')],
    ['with a byte order mark', (text) => `\ufeff${text}`],
    ['with blank lines and comments', (text) => text.replaceAll('\n', ' \n\n# note\n')],
  ])('finds renditions, init segments and separate audio, %s', async (_, save) => {
    const files = Object.entries(FILM).map(([key, text]) => [key, key.endsWith('.m3u8') ? save(text) : text]);
    const { titles, warnings } = await libraryOf(Object.fromEntries(files));
    expect(titles.map(({ key, weight }) => [key, weight])).toEqual([['/a film/master.m3u8', 2]]);
    expect(outline(titles[0])).toEqual(['video 3 1 2', 'video 4 5', 'audio 6']);
    expect([titles[0].tracks[0].segmentSeconds, warnings]).toEqual([4.004, []]);
  });

  it('takes two masters of one video for one title, and a playlist with no master for a title', async () => {
    const { titles } = await libraryOf({
      ...FILM,
      '/a film/tv.m3u8': MASTER,
      '/b.m3u8': media(['b.ts']),
      '/b.ts': 'b',
    });
    expect(titles.map(({ key, masters }) => [key, masters.length])).toEqual([
      ['/a film/master.m3u8', 2],
      ['/b.m3u8', 0],
    ]);
  });

  it('warns of all that it cannot group', async () => {
    const { titles, warnings } = await libraryOf({
      '/live.m3u8': media(['b.ts', 'gone.ts'], { end: '' }),
      '/ranges.m3u8': media(['#EXT-X-BYTERANGE:2@0\nb.ts', '#EXT-X-BYTERANGE:3\nb.ts']),
      '/songs.m3u8': 'a.mp3\n',
      '/film.mpd': '<MPD/>',
      '/b.ts': 'bytes',
    });
    expect(titles.map((title) => [title.leftToLadder, ...outline(title)])).toEqual([
      ['live', 'video 5 0'],
      ['byte ranges', 'video 2 3'],
    ]);
    const named = ['film.mpd', 'songs.m3u8', 'gone.ts', 'live.m3u8', 'ranges.m3u8'];
    expect(warnings).toEqual(named.map((name) => expect.stringContaining(`"/${name}"`)));
  });

  it('gives a crawl the addresses that a playlist names', () => {
    expect(playlistLinks('https://a.example/v/master.m3u8', MASTER)).toEqual(
      ['low.m3u8', 'high.m3u8', 'audio/list.m3u8'].map((name) => `https://a.example/v/${name}`),
    );
  });

  it('gives titles or warnings for damaged playlists, and never fails', async () => {
    const random = seededRandom(4);
    const damage = (text) =>
      text.replace(/[^]/g, (letter) => (random() < 0.02 ? '\n:,"=#%['[Math.floor(random() * 8)] : letter));
    for (let round = 0; round < 300; round++) {
      const { titles, warnings } = await libraryOf(
        Object.fromEntries(Object.entries(FILM).map(([key, text]) => [key, damage(text)])),
      );
      expect(titles.length + warnings.length).toBeGreaterThan(0);
    }
  });
});
