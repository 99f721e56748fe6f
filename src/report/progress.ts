import { SingleBar } from 'cli-progress';
import type { OnProgress } from '../catalog/files/text-file.js';

/** Shows a bar on stderr while `work` runs, and erases it even if the work fails. Silent where stderr is no terminal. */
export async function withProgress<T>(label: string, work: (update: OnProgress) => T | Promise<T>): Promise<T> {
  const bar = new SingleBar({
    format: `${label} [{bar}] {percentage}%`,
    barsize: 30,
    clearOnComplete: true,
    // Leaves the terminal's wrapping alone, which Ctrl-C would otherwise leave switched off.
    linewrap: true,
  });
  bar.start(1, 0);
  try {
    return await work((done, total) => bar.update(total > 0 ? Math.min(done / total, 1) : 0));
  } finally {
    bar.stop();
  }
}
