import { existsSync, mkdtempSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { RECORD_BLOCK } from '../wire/carriers/records.js';

const SHIPPED_FILE = fileURLToPath(new URL('../../config/tls-padding.cnf', import.meta.url));
/** The name that leads Node into a config: in its own builds, and in those of Fedora and RHEL. */
const ENTRIES = ['nodejs_conf', 'openssl_conf'];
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
  const [, quoted, bare] = [...nodeFlags().matchAll(/--openssl[-_]config[= ](?:"([^"]*)"|(\S+))/g)].at(-1) ?? [];
  return quoted ?? bare ?? (process.env.OPENSSL_CONF || undefined);
}

/** What Node reads where nothing names a file. A distribution's build uses that distribution's OpenSSL and its file. */
function systemFile(): string {
  const fedoras = '/etc/pki/tls/openssl.cnf';
  return process.config.variables.node_shared_openssl && existsSync(fedoras) ? fedoras : '/etc/ssl/openssl.cnf';
}

/** The entry that this Node says it reads. */
function declaredEntry(): string {
  const build = JSON.stringify(process.config.target_defaults);
  return /CONF_NAME=openssl_conf|--openssl[-_]shared[-_]config/.test(build + nodeFlags())
    ? 'openssl_conf'
    : 'nodejs_conf';
}

/** OpenSSL includes the config files of a folder, and passes over a path that is missing. */
function filesAt(path: string): string[] {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats ? [path] : [];
  return readdirSync(path)
    .filter((name) => /\.(?:cnf|conf)$/i.test(name))
    .map((name) => join(path, name));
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
    else if (included !== undefined)
      for (const each of filesAt(included)) readSections(each, sections, current, depth + 1);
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

const hasSettings = (sections: Sections, entry: string): boolean =>
  sections.has(sections.get('default')?.get(entry) ?? '');

/** Both entries get the padding, since a build need not say which it reads. Only the declared one has to. */
function extendedCopy(own: string, sections: Sections): PaddingConfig {
  let text = `${readFileSync(own, 'utf8')}\n`;
  for (const entry of ENTRIES) {
    try {
      text += additionsTo(sections, entry);
    } catch (error) {
      if (entry === declaredEntry()) throw error;
    }
  }
  const temporary = mkdtempSync(join(tmpdir(), 'sizeveil-'));
  const file = join(temporary, 'openssl.cnf');
  writeFileSync(file, text);
  return { file, temporary };
}

/** An OpenSSL config that turns record padding on, and keeps all that the operator's or the system's own says. */
export function configWithPadding(): PaddingConfig {
  const own = operatorsFile() ?? systemFile();
  if (!existsSync(own)) return { file: SHIPPED_FILE };
  let sections: Sections | undefined;
  try {
    const read = (sections = readSections(own));
    return ENTRIES.some((entry) => hasSettings(read, entry)) ? extendedCopy(own, read) : { file: SHIPPED_FILE };
  } catch (error) {
    // A container may have nowhere to write the copy.
    if (sections && !hasSettings(sections, declaredEntry())) return { file: SHIPPED_FILE };
    throw new Error(`it could not be added to your OpenSSL config ${resolve(own)}: ${(error as Error).message}`, {
      cause: error,
    });
  }
}
