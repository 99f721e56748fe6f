import { parentPort } from 'node:worker_threads';
import { messageOf, SizeveilError } from '../../errors.js';
import { SolvingState } from './state.js';
import type { Call, Reply, ToThread } from '../solving-thread.js';

const states = new Map<string, Promise<SolvingState>>();

async function answer({ id, holder, facts, method, args }: Call): Promise<Reply> {
  try {
    const state = await states.get(holder)!;
    state.learnOf(facts);
    return { id, result: await (state[method] as (...args: unknown[]) => unknown)(...args) };
  } catch (error) {
    return {
      id,
      failure: { message: messageOf(error), code: error instanceof SizeveilError ? error.code : undefined },
    };
  }
}

parentPort!.on('message', (message: ToThread) => {
  if (message.kind === 'open') states.set(message.options.holder, SolvingState.open(message.options));
  else if (message.kind === 'call') void answer(message).then((reply) => parentPort!.postMessage(reply));
  else {
    // A state that failed to open has told its first caller so.
    states.get(message.holder)?.then(
      (state) => state.close(),
      () => {},
    );
    states.delete(message.holder);
  }
});
