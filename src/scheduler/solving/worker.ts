import { parentPort } from 'node:worker_threads';
import { messageOf, SizeveilError } from '../../errors.js';
import { SolvingState } from './state.js';
import type { Call, Reply } from '../solving-thread.js';

const states = new Map<string, Promise<SolvingState>>();

async function answer({ id, holder, options, facts, method, args }: Call): Promise<Reply> {
  if (options) states.set(holder, SolvingState.open(options));
  const opened = states.get(holder)!;
  if (method === 'close') states.delete(holder);
  try {
    const state = await opened;
    state.learnOf(facts);
    return { id, result: await (state[method] as (...args: unknown[]) => unknown)(...args) };
  } catch (error) {
    const code = error instanceof SizeveilError ? error.code : undefined;
    return { id, failure: { message: messageOf(error), code } };
  }
}

parentPort!.on('message', (call: Call) => void answer(call).then((reply) => parentPort!.postMessage(reply)));
