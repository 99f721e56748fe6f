import { countOf, quoted } from '../../catalog/bad-input.js';
import type { Catalog } from '../../catalog/catalog.js';
import { readSequences } from '../../catalog/files/read-sequences.js';
import { readTargets } from '../../catalog/files/read-targets.js';
import { messageOf } from '../../errors.js';
import type { Subject } from '../../observer/subject.js';
import type { SolvingOptions } from '../options.js';
import type { Warnings } from '../status.js';

type Lists = Pick<Subject, 'targets' | 'sequences'>;

/** The files of `--targets` and `--sequences`. Objects come and go while a server runs, so an unknown key only warns. */
export class KeyLists {
  /** The last that could be read. */
  #lists?: Lists;

  constructor(private readonly files: Pick<SolvingOptions, 'targets' | 'sequences'>) {}

  /** Rejects only where the files have never been read. */
  async read(catalog: Pick<Catalog, 'keys'>, warnings: Warnings = {}): Promise<Lists> {
    const missing = { targets: new Set<string>(), sequences: new Set<string>() };
    const { targets, sequences } = this.files;
    try {
      const rows = targets === undefined ? undefined : await readTargets(targets, catalog, missing.targets);
      this.#lists = {
        targets: rows?.map((row) => catalog.keys[row]),
        sequences: sequences === undefined ? undefined : await readSequences(sequences, catalog, missing.sequences),
      };
    } catch (error) {
      if (!this.#lists) throw error;
      warnings.lists = `A list of keys could not be read again, so its last good content is used: ${messageOf(error)}`;
    }
    for (const [name, keys] of Object.entries(missing).filter(([, keys]) => keys.size > 0)) {
      const example = quoted(keys.values().next().value!);
      warnings[name] =
        `The catalog lacks ${countOf(keys.size, 'key')} of the ${name} file, such as ${example}. The figures say nothing of those.`;
    }
    return this.#lists;
  }
}
