import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { nginxBefore } from '../deploy/fronts.js';
import { makeFolder, noise, seededRandom, sha256 } from '../support/basics.js';
import { namedByNearest, startExchangeTap } from '../support/observing/exchanges.js';
import { runPlan } from '../support/plan.js';
import { startServe } from '../support/serve.js';

const run = promisify(execFile);
const SEGMENT_SECONDS = 6;
const WATCHED_SEGMENTS = 60 / SEGMENT_SECONDS;
/** A packet of a transport stream that players skip. */
const NULL_PACKET = Buffer.concat([Buffer.from('471fff10', 'hex'), Buffer.alloc(184, 0xff)]);

/** Packages with names like Debian's, and log-normal sizes around 40 KB. apt checks only their digests. */
export function makeMirror(count) {
  const random = seededRandom(count);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const folder = makeFolder();
  const packages = Array.from({ length: count }, (_, index) => {
    const name = `${pick(['', 'lib', 'python3-', 'node-'])}${'p'.repeat(2 + Math.floor(random() * 8))}${index}`;
    const version = `${pick(['1.2', '0.14.3'])}${pick(['-1', '-2', '-1+b1', '+dfsg-3', '-1~deb12u1'])}`;
    const normal = Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    const bytes = noise(Math.ceil(Math.min(2e6, 40_000 * Math.exp(1.6 * normal))), index);
    const file = `pool/main/${name[0]}/${name}/${name}_${version}_all.deb`;
    folder.write(file, bytes);
    const fields = { Package: name, Version: version, Architecture: 'all', Filename: file };
    return { ...fields, Size: bytes.length, SHA256: sha256(bytes) };
  });
  const stanzaOf = (fields) => Object.entries(fields).map(([name, value]) => `${name}: ${value}\n`);
  folder.write('Packages', packages.map((fields) => stanzaOf(fields).join('')).join('\n'));

  async function watch(tap, { certFile }) {
    // apt reads and writes nothing but this folder.
    const root = makeFolder({ 'etc/apt/sources.list': `deb [trusted=yes] ${tap.url} ./\n`, status: '' });
    const downloads = join(root.path, 'downloads');
    for (const name of ['etc/apt/apt.conf.d', 'etc/apt/preferences.d', 'var/lib/apt/lists', 'var/cache/apt']) {
      mkdirSync(join(root.path, name), { recursive: true });
    }
    const config = `Dir "${root.path}"; Dir::State::status "${root.path}/status"; APT::Sandbox::User "root";
      Acquire::https::CaInfo "${certFile}"; Acquire::https::Proxy "DIRECT"; Acquire::Languages "none";`;
    const env = { ...process.env, APT_CONFIG: root.write('apt.conf', config) };
    const apt = (...args) => run('apt-get', ['-qq', ...args], { env, cwd: downloads }).then(tap.take);
    const round = async () => {
      const views = [];
      for (const { Package } of packages) {
        rmSync(downloads, { recursive: true });
        mkdirSync(downloads);
        views.push([await apt('download', Package)]);
      }
      return views;
    };
    try {
      mkdirSync(downloads);
      await apt('update');
      return namedByNearest(await round(), await round());
    } finally {
      root.remove();
    }
  }
  return { ...folder, scenario: 'object', watch };
}

/** Titles of one length, each with a bitrate of its own around which its segments vary. */
export async function makeVideoLibrary(count, segments) {
  const random = seededRandom(count);
  const [clip, folder] = [makeFolder(), makeFolder()];
  const input = `-v error -f lavfi -i testsrc=size=64x48:rate=1 -t ${segments * SEGMENT_SECONDS}`;
  const output = `-c:v libx264 -preset ultrafast -g 1 -f hls -hls_time ${SEGMENT_SECONDS} -hls_playlist_type vod`;
  await run('ffmpeg', `${input} ${output} -hls_segment_filename %03d.ts index.m3u8`.split(' '), { cwd: clip.path });
  const playlist = readFileSync(join(clip.path, 'index.m3u8'), 'utf8');
  const titles = Array.from({ length: count }, (_, index) => String(index).padStart(3, '0'));
  for (const title of titles) {
    const packets = 300 * (1 + random());
    folder.write(`${title}/index.m3u8`, playlist);
    for (const name of playlist.match(/\d+\.ts/g)) {
      const filler = Buffer.alloc(NULL_PACKET.length * Math.round(packets * (0.5 + random())), NULL_PACKET);
      folder.write(`${title}/${name}`, Buffer.concat([readFileSync(join(clip.path, name)), filler]));
    }
  }
  clip.remove();

  async function watch(tap) {
    const round = async () => {
      const minutes = [];
      for (const title of titles) {
        await run('ffmpeg', `-v error -http_multiple 0 -i ${tap.url}/${title}/index.m3u8 -c copy -f null -`.split(' '));
        const [, ...played] = await tap.take();
        if (played.length !== segments) throw new Error(`ffmpeg fetched ${played.length} segments of ${segments}`);
        minutes.push(played.slice(WATCHED_SEGMENTS - 1).map((_, at) => played.slice(at, at + WATCHED_SEGMENTS)));
      }
      return minutes;
    };
    return namedByNearest(await round(), await round());
  }
  return { ...folder, scenario: 'video', watch };
}

/** What `plan` says of a store under `flags`, and what a tap sees of its program. nginx ends TLS for `--position cdn`. */
export async function statedAndSeen(store, flags, tls) {
  const isFronted = flags.includes('cdn');
  const all = [...flags, ...(isFronted ? [] : tls.flags)];
  // It exits with 1 where a goal cannot be met.
  const { scenarios, cost } = JSON.parse(
    (await runPlan([store.path, '--client', 'identity', '--json', ...all])).stdout,
  );
  const servers = [await startServe(['--origin', store.path, '--no-learn', ...all])];
  try {
    if (isFronted) servers.unshift(await nginxBefore(servers[0], tls));
    servers.unshift(await startExchangeTap(servers[0].url));
    const seen = await store.watch(servers[0], tls);
    return { stated: scenarios[store.scenario].guessProbability, seen, multiplier: cost.multiplier };
  } finally {
    for (const server of servers) await server.stop();
  }
}
