import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { eventually, freePort, makeFolder } from './basics.js';
import { findProgram } from './programs.js';

function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect').finally(() => socket.destroy());
}

/** Runs a server program until it is stopped. `argsFor` gets its port and a scratch folder, which is also its home. */
export async function startListener(program, argsFor, isReady = accepts) {
  const folder = makeFolder();
  const port = await freePort();
  const child = spawn(findProgram(program), argsFor(port, folder), {
    env: { PATH: process.env.PATH, HOME: folder.path },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  const exited = once(child, 'close').finally(folder.remove);
  await eventually(() => child.exitCode !== null || isReady(port), program);
  if (child.exitCode !== null) throw new Error(`${program} did not start:\n${errors}`);
  return { port, pid: child.pid, stop: () => (child.kill(), exited) };
}
