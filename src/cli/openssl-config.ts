import { existsSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { RECORD_BLOCK } from '../wire/carriers/records.js';

const SHIPPED_FILE = fileURLToPath(new URL('../../config/tls-padding.cnf', import.meta.url));
/** What Node reads where nothing names a file. */
const SYSTEM_FILE = '/etc/ssl/openssl.cnf';
const MAX_INCLUDE_DEPTH = 8;

type Sections = Map<string, Map<string, string>>;

export interface PaddingConfig {
  readonly file: string;
  /** The folder to remove at exit, where the file was made for this run. */
  readonly temporary?: string;
}

const nodeFlags = (): string =>
  `${process.env.NODE_OPTIONS ?? ''} ${process.execArgv.map((flag) => flag.replace(/=(.* .*)/, '="$1"')).join(' ')}`;

/** The last flag wins, and any flag beats the variable. */
function operatorsFile(): string | undefined {
  const [, quoted, bare] = [...nodeFlags().matchAll(/--openssl-config[= ](?:"([^"]*)"|(\S+))/g)].at(-1) ?? [];
  return quoted ?? bare ?? (process.env.OPENSSL_CONF || undefined);
}

/** Just enough of OpenSSL's format to follow one section to the next. Throws for what it cannot follow. */
function readSections(file: string, sections: Sections = new Map(), current = 'default', depth = 0): Sections {
  if (depth > MAX_INCLUDE_DEPTH) throw new Error('its includes go too deep');
  for (const line of readFileSync(file, 'utf8').split('\n')) {
    const text = line.replace(/#.*/, '').trim();
    const [, section] = /^\[\s*(.*?)\s*\]/.exec(text) ?? [];
    const [, included] = /^\.include\b[\s=]*"?([^"]*)"?$/.exec(text) ?? [];
    const [, name, value] = /^([\w.]+)\s*=\s*"?(.*?)"?$/.exec(text) ?? [];
    if (section !== undefined) current = section;
    else if (included !== undefined) readSections(included, sections, current, depth + 1);
    else if (name) sections.set(current, (sections.get(current) ?? new Map<string, string>()).set(name, value));
  }
  return sections;
}

/** Lines that lead from the file's own sections to RecordPadding, and add only the links that it lacks. */
function additionsTo(sections: Sections, entry: string): string {
  let lines = '';
  let section = 'default';
  for (const link of [entry, 'ssl_conf', 'system_default']) {
    const known = sections.get(section)?.get(link);
    if (known?.includes('$')) throw new Error(`its ${link} is a variable`);
    if (known === undefined) lines += `[${section}]\n${link} = sizeveil_${link}\n`;
    section = known ?? `sizeveil_${link}`;
  }
  if (sections.get(section)?.has('RecordPadding')) throw new Error('it sets RecordPadding itself, to less than 64');
  return `${lines}[${section}]\nRecordPadding = ${RECORD_BLOCK}\n`;
}

/** An OpenSSL config that turns record padding on, and keeps all that the operator's own says. */
export function configWithPadding(): PaddingConfig {
  const entry = nodeFlags().includes('--openssl-shared-config') ? 'openssl_conf' : 'nodejs_conf';
  const named = operatorsFile();
  const own = named ?? SYSTEM_FILE;
  // A system's file seldom has a word for Node.
  const saysNothing = !existsSync(own) || (named === undefined && !readFileSync(own, 'utf8').includes(entry));
  if (saysNothing && entry === 'nodejs_conf') return { file: SHIPPED_FILE };
  try {
    const text = `${readFileSync(own, 'utf8')}\n${additionsTo(readSections(own), entry)}`;
    const temporary = mkdtempSync(join(tmpdir(), 'sizeveil-'));
    const file = join(temporary, 'openssl.cnf');
    writeFileSync(file, text);
    return { file, temporary };
  } catch (error) {
    throw new Error(`it could not be added to your OpenSSL config ${resolve(own)}: ${(error as Error).message}`, {
      cause: error,
    });
  }
}
