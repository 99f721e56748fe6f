import type { Names } from '../../origin/http/addresses.js';
import type { Headers } from '../../wire/heads/head.js';

const REFERENCES = ['location', 'content-location', 'service-worker-allowed'];
const COOKIE_PATH = /(;\s*path\s*=\s*)(\/[^;]*)/i;
const LINK_TARGET = /<([^<>]*)>/g;

/** Moves what a translated head says of the site's root to the prefix that the proxy is mounted at. */
export function underMount(headers: Headers, mount: string, { scheme, host }: Names): Headers {
  if (mount === '') return headers;
  const site = `${scheme}://${host}`;
  const moved = (reference: string): string => {
    const start = reference.startsWith(`${site}/`) ? site : '';
    const path = reference.slice(start.length);
    return /^\/(?!\/)/.test(path) ? start + mount + path : reference;
  };
  const change = (name: string, how: (line: string) => string): void => {
    const value = headers[name];
    if (value !== undefined) headers[name] = typeof value === 'string' ? how(value) : value.map(how);
  };
  for (const name of REFERENCES) change(name, moved);
  change('link', (line) => line.replace(LINK_TARGET, (_, target: string) => `<${moved(target)}>`));
  // A cookie for the whole site reaches the mount as it is, and a __Host- cookie may have no other path.
  change('set-cookie', (line) =>
    line.replace(COOKIE_PATH, (all, name: string, path: string) => (path.trim() === '/' ? all : name + mount + path)),
  );
  return headers;
}
