import { matchesParts } from './wildcard.js';

export interface Robots {
  /** Takes a path from the host's root, with its query. */
  readonly allows: (path: string) => boolean;
  readonly delayMs: number;
  readonly sitemaps: readonly string[];
}

interface Group {
  readonly agents: Set<string>;
  readonly rules: { readonly allow: boolean; readonly length: number; readonly parts: readonly string[] }[];
  delayMs?: number;
}

/** One spelling of a path, with a character for each byte. An escaped delimiter is not the delimiter. */
function normalised(path: string): string {
  return Buffer.from(path)
    .toString('latin1')
    .replace(/%[0-9a-f]{2}/gi, (escape) => {
      const character = String.fromCharCode(parseInt(escape.slice(1), 16));
      return '/?&=%'.includes(character) ? escape.toUpperCase() : character;
    });
}

function ruleOf(allow: boolean, pattern: string): Group['rules'][number] {
  const parts = (pattern.endsWith('$') ? pattern.slice(0, -1) : `${pattern}*`).split(/\*+/).map(normalised);
  return { allow, length: normalised(pattern).length, parts };
}

/** The rules of RFC 9309 for `agent`, which is in lower case, or else for every crawler. */
export function readRobots(text: string, agent: string): Robots {
  const groups: Group[] = [];
  const sitemaps: string[] = [];
  let namingAgents = false;
  for (const [line] of text.matchAll(/[^\r\n]+/g)) {
    const [, written, rest] = /^([^:#]*):([^#]*)/.exec(line) ?? [];
    if (written === undefined) continue;
    const [field, value] = [written.trim().toLowerCase(), rest.trim()];
    if (field === 'sitemap') sitemaps.push(value);
    if (field === 'user-agent' && !namingAgents) groups.push({ agents: new Set(), rules: [] });
    const group = groups.at(-1);
    if (!group || !['user-agent', 'allow', 'disallow', 'crawl-delay'].includes(field)) continue;
    namingAgents = field === 'user-agent';
    if (namingAgents) group.agents.add(value.split('/', 1)[0].trim().toLowerCase());
    else if (field === 'crawl-delay') group.delayMs = Math.max(0, Number(value) * 1000 || 0);
    else if (value) group.rules.push(ruleOf(field === 'allow', value));
  }
  const name = groups.some(({ agents }) => agents.has(agent)) ? agent : '*';
  const ours = groups.filter(({ agents }) => agents.has(name));
  // The longest rule decides, and Allow wins a tie.
  const rules = ours
    .flatMap((group) => group.rules)
    .sort((one, other) => other.length - one.length || Number(other.allow) - Number(one.allow));
  return {
    allows(path) {
      const spelled = normalised(path);
      return rules.find(({ parts }) => matchesParts(parts, spelled))?.allow ?? true;
    },
    delayMs: ours.findLast(({ delayMs }) => delayMs !== undefined)?.delayMs ?? 0,
    sitemaps,
  };
}
