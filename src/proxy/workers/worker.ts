import { messageOf, SizeveilError } from '../../errors.js';
import type { Log } from '../../padder/tally.js';
import { SchemeMirror } from '../../scheduler/mirror.js';
import { serveHere } from '../serving.js';
import type { ToPrimary, ToWorker } from './messages.js';

/** What a worker that is killed loses of its counts, at most. */
const REPORT_MS = 1000;

let schemes: SchemeMirror[];
let round = 0;
let serving: ReturnType<typeof serveHere>;

function send(message: ToPrimary): Promise<void> {
  return new Promise((resolve) => process.send!(message, undefined, undefined, () => resolve()));
}

const logAt =
  (level: keyof Log) =>
  (...args: unknown[]) =>
    void send({ kind: 'log', level, args });
const log: Log = { debug: logAt('debug'), info: logAt('info'), warn: logAt('warn'), error: logAt('error') };

async function report(): Promise<void> {
  const sites = (await serving).sites.map(({ traffic, warnings }, site) => ({
    traffic,
    warnings,
    batches: schemes[site].drain(),
  }));
  await send({ kind: 'report', sites, round });
}

async function start({ options, snapshots }: Extract<ToWorker, { kind: 'start' }>): Promise<void> {
  schemes = snapshots.map((snapshot) => new SchemeMirror(snapshot));
  serving = serveHere(options, schemes, log);
  const { url, sites } = await serving;
  for (const [site, { cache }] of sites.entries())
    if (cache) cache.onOutdated = (name) => void send({ kind: 'outdated', site, name });
  await report();
  await send({ kind: 'listening', url });
  setInterval(() => void report(), REPORT_MS);
}

async function obey(message: ToWorker): Promise<void> {
  switch (message.kind) {
    case 'start':
      return start(message);
    case 'scheme':
      return schemes[message.site].apply(message.update);
    case 'certificate':
      return (await serving).useCertificate(message.site, message.pair);
    case 'outdated':
      return (await serving).sites[message.site].cache?.forget(message.name);
    case 'report':
      round = message.round;
      return report();
    case 'stop':
      await (await serving).stop();
      await report();
      process.exit(0);
  }
}

// A terminal and systemd signal the whole group. The primary decides, and Node ends a worker whose primary has gone.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
process.on('message', (message: ToWorker) => {
  obey(message).catch(async (error: unknown) => {
    const code = error instanceof SizeveilError ? error.code : 'SIZEVEIL_BAD_CONFIG';
    await send({ kind: 'failed', message: messageOf(error), code });
    process.exit(1);
  });
});
void send({ kind: 'loaded' });
