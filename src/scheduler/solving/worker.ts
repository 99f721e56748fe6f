import { parentPort, workerData } from 'node:worker_threads';
import { messageOf, SizeveilError } from '../../errors.js';
import type { SolvingOptions } from '../options.js';
import { SolvingState } from './state.js';
import type { Call, Reply } from '../solving-thread.js';

const state = SolvingState.open(workerData as SolvingOptions);

async function answer({ id, method, args }: Call): Promise<Reply> {
  try {
    const methods = (await state) as Record<Call['method'], (...args: unknown[]) => unknown>;
    return { id, result: await methods[method](...args) };
  } catch (error) {
    return {
      id,
      failure: { message: messageOf(error), code: error instanceof SizeveilError ? error.code : undefined },
    };
  }
}

parentPort!.on('message', (call: Call) => void answer(call).then((reply) => parentPort!.postMessage(reply)));
