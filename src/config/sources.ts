import iconv from 'iconv-lite';
import { readFileSync } from 'node:fs';
import { isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml';
import { messageOf } from '../errors.js';
import { flagName, type Option } from './option.js';
import { SERVE_OPTIONS, type ServeConfig } from './options.js';
import { badConfig, validate, type Given } from './validate.js';

type Source = Map<string, Given>;

const PREFIX = 'SIZEVEIL_';
const CONFIG_VARIABLE = `${PREFIX}CONFIG`;
/** Kubernetes sets these in every pod, for a Service whose name starts with sizeveil. */
const SERVICE_LINK = /_SERVICE_(?:HOST|PORT)|_PORT_\d+_(?:TCP|UDP)/;

const camelCase = (name: string): string => name.replace(/-([a-z0-9])/g, (_, letter: string) => letter.toUpperCase());
const variableName = (name: string): string => PREFIX + flagName(name).replaceAll('-', '_').toUpperCase();

const isRepeatable = (name: string): boolean => (SERVE_OPTIONS as Record<string, Option>)[name].repeatable === true;

function readText(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw badConfig(`--config: ${messageOf(error)}`);
  }
  // YAML may be UTF-16, which is what PowerShell writes.
  const wide = bytes[0] >= 0xfe || bytes.subarray(0, 2).includes(0);
  const text = iconv.decode(bytes, wide ? 'utf16' : 'utf8');
  if (text.includes('\ufffd')) throw badConfig(`${file}: this is not UTF-8 text; save it as UTF-8`);
  return text;
}

/** Keys are the flags' names, or the plugin's. Values are read as text, exactly as a flag's would be. */
function fromFile(file: string): Source {
  const lineCounter = new LineCounter();
  const document = parseDocument(readText(file), { schema: 'failsafe', lineCounter, prettyErrors: false });
  const at = (offset = 0): string => `${file}:${lineCounter.linePos(offset).line}`;
  const [error] = document.errors;
  if (error) throw badConfig(`${at(error.pos[0])}: ${error.message}`);

  const source: Source = new Map();
  const { contents } = document;
  if (contents === null || (isScalar(contents) && contents.value === '')) return source;
  if (!isMap(contents)) throw badConfig(`${file}: expected lines of "key: value"`);
  for (const { key, value } of contents.items) {
    const written = String(key);
    const where = `${at(isNode(key) ? key.range?.[0] : 0)}: ${written}`;
    if (source.has(camelCase(written))) throw badConfig(`${where}: this option is set twice`);
    source.set(camelCase(written), { value: isNode(value) ? value.toJS(document) : '', where });
  }
  return source;
}

function fromEnvironment(environment: NodeJS.ProcessEnv, warn: (message: string) => void): Source {
  const names = new Map(Object.keys(SERVE_OPTIONS).map((name) => [variableName(name), name]));
  const source: Source = new Map();
  for (const [variable, value] of Object.entries(environment)) {
    if (!variable.startsWith(PREFIX) || variable === CONFIG_VARIABLE || !value) continue;
    if (SERVICE_LINK.test(variable) || /^(?:tcp|udp):\/\//.test(value)) continue;
    const name = names.get(variable);
    if (name) source.set(name, { value: isRepeatable(name) ? value.trim().split(/\r?\n/) : value, where: variable });
    else warn(`${variable} is no option of sizeveil's, and is ignored.`);
  }
  return source;
}

/** Flags override variables, which override the file. */
export function loadServeConfig(
  { config, ...flags }: Record<string, unknown>,
  environment: NodeJS.ProcessEnv,
  warn: (message: string) => void,
): ServeConfig {
  const file = (config as string | undefined) ?? environment[CONFIG_VARIABLE];
  const fromFlags = Object.entries(flags).map(
    ([name, value]) => [name, { value, where: `--${flagName(name)}` }] as const,
  );
  const given = new Map([...(file ? fromFile(file) : []), ...fromEnvironment(environment, warn), ...fromFlags]);
  return validate(SERVE_OPTIONS, given);
}
