import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { CLI, eventually, makeFolder } from './basics.js';

/** Prometheus text as a map from each series, labels included, to its value. */
function parseMetrics(text) {
  const samples = text.split('\n').filter((line) => line && !line.startsWith('#'));
  return Object.fromEntries(
    samples.map((line) => [line.slice(0, line.lastIndexOf(' ')), Number(line.split(' ').at(-1))]),
  );
}

/** Runs `sizeveil serve` on ports that the system assigns, with a state folder of its own unless `args` name one. */
export async function startServe(args, { env = {}, ready = true, node = process.execPath, cli = CLI } = {}) {
  const state = makeFolder();
  const defaults = ['--port', '0', '--admin-port', '0'];
  const child = spawn(node, [cli, 'serve', ...defaults, ...args], {
    env: { ...process.env, XDG_STATE_HOME: state.path, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exited = once(child, 'close').finally(state.remove);
  let output = '';
  const [, url, adminUrl] = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        output += text;
        const match = / at (https?:\S+), with the admin page at (http:[^\s"]+)[\n"]/.exec(output);
        if (match) resolve(match);
      });
    }
    exited.then(([code]) => reject(new Error(`serve exited with ${code}:\n${output}`)));
  });

  const proxy = {
    url,
    adminUrl,
    pid: child.pid,
    output: () => output,
    /** The exit code and the signal, once the last process has let go of the output. */
    exited,
    status: async () => (await fetch(`${adminUrl}/status`)).json(),
    metrics: async () => parseMetrics(await (await fetch(`${adminUrl}/metrics`)).text()),
    shareOf: async (key) => (await (await fetch(`${adminUrl}/distribution?key=${key}`)).json()).share,
    recompute: async () => (await fetch(`${adminUrl}/recompute`, { method: 'POST' })).json(),
    /** Resolves with the exit code. */
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      return (await exited)[0];
    },
  };
  if (!ready) return proxy;
  try {
    await eventually(async () => (await fetch(`${adminUrl}/readyz`)).ok, 'readiness');
  } catch (error) {
    await proxy.stop('SIGKILL');
    throw new Error(`serve did not become ready:\n${output}`, { cause: error });
  }
  return proxy;
}
