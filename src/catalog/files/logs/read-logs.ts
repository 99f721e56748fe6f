import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../../errors.js';
import { badInput } from '../../bad-input.js';
import { forEachLine, type OnProgress, readText } from '../text-file.js';
import { HostChoice } from './hosts.js';
import { logLineParser } from './log-line.js';
import type { LoggedRequest } from './request.js';

export interface LogOptions {
  /** Only requests for these count. */
  readonly hosts?: readonly string[];
  readonly onProgress?: OnProgress;
}

export interface LogTally {
  files: number;
  lines: number;
  /** GETs answered with 200 or 206, for the chosen hosts. */
  requests: number;
  unreadable: number;
  firstUnreadable?: { file: string; line: number };
  /** Every host that the logs name, chosen or not. */
  hosts?: { host: string; requests: number }[];
}

const FORMATS =
  'the combined, CloudFront, S3, AWS load balancer or HAProxy format, nor lines of JSON with a path and a status';

/** CloudFront and S3 deliver more files than a command line holds, so a folder stands for the files under it. */
async function findLogFiles(path: string): Promise<{ file: string; size: number }[]> {
  const found = await stat(path).catch(() => undefined);
  // Reading it will say what is wrong with a path that is not there.
  if (!found?.isDirectory()) return [{ file: path, size: found?.size ?? 0 }];
  const entries = await readdir(path, { withFileTypes: true }).catch((error) => {
    throw badInput(path, messageOf(error));
  });
  const files = [];
  for (const entry of entries) {
    if (entry.name.startsWith('.') || entry.isSymbolicLink()) continue;
    files.push(await findLogFiles(join(path, entry.name)));
  }
  return files.flat();
}

/** Streams access logs, gzipped or not, to `onRequest`. */
export async function readLogs(
  paths: readonly string[],
  onRequest: (request: LoggedRequest) => void,
  { hosts, onProgress }: LogOptions,
): Promise<{ tally: LogTally; warnings: string[] }> {
  const choice = new HostChoice(hosts);
  const files = (await Promise.all(paths.map(findLogFiles))).flat();
  const totalBytes = files.reduce((sum, { size }) => sum + size, 0);
  const tally: LogTally = { files: files.length, lines: 0, requests: 0, unreadable: 0 };
  let doneBytes = 0;
  for (const { file, size } of files) {
    const parse = logLineParser();
    const pieces = readText(file, (done) => onProgress?.(doneBytes + done, totalBytes));
    tally.lines += await forEachLine(pieces, (text, line) => {
      const parsed = parse(text);
      if (parsed === 'unreadable') {
        tally.unreadable++;
        tally.firstUnreadable ??= { file, line };
      } else if (parsed !== 'other' && choice.admits(parsed.host)) {
        tally.requests++;
        onRequest(parsed);
      }
    });
    doneBytes += size;
  }
  const { fault, warning } = choice;
  if (choice.hosts.length > 0) tally.hosts = choice.hosts;
  if (fault && (tally.hosts || tally.requests > 0)) throw badInput(paths[0], fault);
  if (tally.requests > 0) return { tally, warnings: warning ? [warning] : [] };
  const cause = tally.firstUnreadable
    ? `${tally.unreadable} of ${tally.lines} lines are not in ${FORMATS}`
    : `${tally.lines} lines were read`;
  throw badInput(tally.firstUnreadable?.file ?? paths[0], `the logs hold no successful GET; ${cause}`);
}
