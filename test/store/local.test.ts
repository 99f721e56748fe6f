import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { FileStore } from '../../src/store/file.js';
import { MemoryStore } from '../../src/store/memory.js';
import { openRecord } from '../../src/store/record.js';
import { decodeRows, encodeRows } from '../../src/store/rows.js';
import { makeFolder, PROJECT_ROOT } from '../support/basics.js';
import { storeContract } from './contract.js';

function stateFolder(files) {
  const folder = makeFolder(files);
  onTestFinished(folder.remove);
  return folder.path;
}

const built = (name) => pathToFileURL(join(PROJECT_ROOT, 'dist/store', name));

/** A process that takes the lease if it can and rewrites a 4 MB record until it is killed. */
async function startWriter(directory) {
  const script = `
    import { FileStore } from '${built('file.js')}';
    import { sealRecord } from '${built('record.js')}';
    const store = new FileStore(process.argv[1]);
    const records = [1, 2].map((fill) => sealRecord('catalog', Buffer.alloc(4e6, fill)));
    await store.holdLease(String(process.pid), 60000);
    for (let turn = 0; turn < 10000; turn++) {
      if (await store.write('catalog', records[turn % 2], { replaces: (await store.stamps()).catalog })) console.log();
    }`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script, directory]);
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  return () => child.kill('SIGKILL') && once(child, 'exit');
}

describe('the memory store', () => {
  storeContract(() => Array(2).fill(new MemoryStore()));
});

describe('the state folder', () => {
  storeContract(() => {
    const directory = join(stateFolder(), 'made/on/demand');
    return [new FileStore(directory), new FileStore(directory)];
  });

  it('stays whole while two processes write it and are killed', async () => {
    const directory = stateFolder();
    const store = new FileStore(directory);
    for (let round = 0; round < 3; round++) {
      const kills = await Promise.all([startWriter(directory), startWriter(directory)]);
      for (let look = 0; look < 5; look++) expect(openRecord('catalog', await store.read('catalog'))).toBeDefined();
      await sleep(7 * round);
      await Promise.all(kills.map((kill) => kill()));
      expect(openRecord('catalog', await store.read('catalog'))).toHaveLength(4e6);
    }
    expect(await store.holdLease('heir to a dead process', 1000)).toBe(true);
  });

  it('clears the lock and the drafts that a killed process left, and nothing else', async () => {
    const draft = `draft-${crypto.randomUUID()}`;
    const directory = stateFolder({ lock: '', [draft]: 'half a record', 'draft-notes.txt': 'not ours' });
    for (const name of readdirSync(directory)) utimesSync(join(directory, name), 1000, 1000);
    expect(await new FileStore(directory).holdLease('next', 1000)).toBe(true);
    expect(readdirSync(directory).sort()).toEqual(['draft-notes.txt', 'lease']);
  });

  it('keeps records from other users', async () => {
    const directory = stateFolder();
    await new FileStore(directory).write('traffic', Buffer.from('paths'), { replaces: undefined });
    expect(statSync(join(directory, 'traffic')).mode & 0o077).toBe(0);
  });
});

it.each([0, 1, 10_000, 20_001])('reads back %i rows, whatever their keys hold', (count) => {
  const rows = Array.from({ length: count }, (_, n) => [`/å\n"${n}`, n / 7]);
  const decoded = decodeRows(encodeRows({ count }, rows, (row) => row));
  expect(decoded.heading).toEqual({ count });
  expect([...decoded.rows]).toEqual(rows);
});
