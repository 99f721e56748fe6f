import { messageOf, SizeveilError } from '../../errors.js';
import { Counter } from '../../learning/counter.js';
import type { Log } from '../../padder/tally.js';
import { serveHere } from '../serving.js';
import type { Ladders, ToPrimary, ToWorker } from './messages.js';

/** What a worker that is killed loses of its counts, at most. */
const REPORT_MS = 1000;

const counter = new Counter();
let ladders: Ladders;
let serving: ReturnType<typeof serveHere>;

function send(message: ToPrimary): Promise<void> {
  return new Promise((resolve) => process.send!(message, undefined, undefined, () => resolve()));
}

const logAt =
  (level: keyof Log) =>
  (...args: unknown[]) =>
    void send({ kind: 'log', level, args });
const log: Log = { debug: logAt('debug'), info: logAt('info'), warn: logAt('warn'), error: logAt('error') };

async function report(round?: number): Promise<void> {
  const { traffic, warnings } = await serving;
  await send({ kind: 'report', traffic, warnings, batches: counter.drain(), round });
}

async function start({ options, counts, ladders: first }: Extract<ToWorker, { kind: 'start' }>): Promise<void> {
  ladders = first;
  serving = serveHere(
    options,
    {
      get ladders() {
        return ladders;
      },
      observe(key, query, size, gzipSize) {
        if (counts && (size ?? gzipSize) !== undefined) counter.observe(key, query, size, gzipSize);
      },
      forget(key) {
        if (counts) counter.forget(key, '');
      },
    },
    log,
  );
  const { url, cache } = await serving;
  if (cache) cache.onOutdated = (name) => void send({ kind: 'outdated', name });
  await report();
  await send({ kind: 'listening', url });
  setInterval(() => void report(), REPORT_MS);
}

async function obey(message: ToWorker): Promise<void> {
  switch (message.kind) {
    case 'start':
      return start(message);
    case 'scheme':
      return void (ladders = message.ladders);
    case 'certificate':
      return (await serving).useCertificate(message.pair);
    case 'outdated':
      return (await serving).cache?.forget(message.name);
    case 'report':
      return report(message.round);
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
    await send({
      kind: 'failed',
      message: messageOf(error),
      code: error instanceof SizeveilError ? error.code : undefined,
    });
    process.exit(1);
  });
});
void send({ kind: 'loaded' });
