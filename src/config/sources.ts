import { flagName, type Option } from './option.js';
import { SERVE_OPTIONS, type ServeConfig } from './options.js';
import { validateSites } from './sites.js';
import { givenByFlags, validate } from './validate.js';
import { readYamlFile, type Source } from './yaml-file.js';

const PREFIX = 'SIZEVEIL_';
const CONFIG_VARIABLE = `${PREFIX}CONFIG`;
/** Kubernetes sets these in every pod, for a Service whose name starts with sizeveil. */
const SERVICE_LINK = /_SERVICE_(?:HOST|PORT)|_PORT_\d+_(?:TCP|UDP)/;

const variableName = (name: string): string => PREFIX + flagName(name).replaceAll('-', '_').toUpperCase();

const isRepeatable = (name: string): boolean => (SERVE_OPTIONS as Record<string, Option>)[name].repeatable === true;

function fromEnvironment(environment: NodeJS.ProcessEnv, warn: (message: string) => void): Source {
  const names = new Map(Object.keys(SERVE_OPTIONS).map((name) => [variableName(name), name]));
  const source: Source = new Map();
  for (const [variable, value] of Object.entries(environment)) {
    if (!variable.startsWith(PREFIX) || variable === CONFIG_VARIABLE || !value) continue;
    if (SERVICE_LINK.test(variable) || /^(?:tcp|udp):\/\//.test(value)) continue;
    const name = names.get(variable);
    if (name) source.set(name, { value: isRepeatable(name) ? value.trim().split(/\r?\n/) : value, where: variable });
    else warn(`${variable} is not an option of sizeveil, and is ignored.`);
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
  const fromFile = file ? readYamlFile(file) : [];
  const given = new Map([...fromFile, ...fromEnvironment(environment, warn), ...givenByFlags(flags)]);
  const sites = given.get('sites');
  given.delete('sites');
  return { ...validate(SERVE_OPTIONS, given), ...(sites && { sites: validateSites(sites) }) };
}
