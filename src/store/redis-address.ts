import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import { messageOf, SizeveilError } from '../errors.js';
import { decodePath } from '../http/target.js';
import type { RedisSpec } from './spec.js';

const DEFAULT_PORT = 6379;
const DEFAULT_SENTINEL_PORT = 26379;

const SENTINEL_URL = /^(rediss?)\+sentinel:\/\/([^/?#]*@)?([^/?#]*)(?:\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(#.*)?$/is;
export const SENTINEL_FORM = 'redis[s]+sentinel://[user:password@]host[:port][,host[:port]...]/name[/db]';

export interface RedisNode {
  readonly host: string;
  readonly port: number;
}

export interface Login {
  readonly username: string;
  readonly password: string;
}

export interface RedisAddress {
  /** The server, or the Sentinels. */
  readonly nodes: readonly RedisNode[];
  readonly access: Login & { readonly db: number; readonly tls?: ConnectionOptions };
  /** The name under which the Sentinels know the primary, and their own login where the URL gives one. */
  readonly sentinel?: { readonly name: string; readonly login?: Login };
}

function refuse(cause: string): never {
  throw new SizeveilError('SIZEVEIL_BAD_CONFIG', `redis: ${cause}`);
}

function readAuthority(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    return refuse(`cannot read the CA file: ${messageOf(error)}`);
  }
}

function parseServer(text: string, caFile: string | undefined, defaultPort: number): RedisAddress | undefined {
  const url = URL.parse(text);
  if (!url?.hostname || !/^rediss?:$/.test(url.protocol) || !/^\/?\d*$/.test(url.pathname) || url.search || url.hash) {
    return undefined;
  }
  const secure = url.protocol === 'rediss:';
  if (caFile !== undefined && !secure) refuse('a CA file needs a rediss:// or rediss+sentinel:// URL');
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1');
  const ca = caFile === undefined ? undefined : readAuthority(caFile);
  return {
    nodes: [{ host, port: url.port === '' ? defaultPort : Number(url.port) }],
    access: {
      username: decodePath(url.username),
      password: decodePath(url.password),
      db: Number(url.pathname.slice(1)),
      // Cluster nodes announce bare addresses, so their certificates are checked against the name in the URL.
      tls: secure ? { ca, servername: isIP(host) ? undefined : host } : undefined,
    },
  };
}

function parseSentinelLogin(query: string): Login | undefined {
  if (query === '') return undefined;
  // A plus sign in a password is itself.
  const {
    sentinelUsername = '',
    sentinelPassword,
    ...unknown
  } = Object.fromEntries(new URLSearchParams(query.replaceAll('+', '%2B')));
  if (!sentinelPassword || Object.keys(unknown).length > 0) {
    refuse('a Sentinel URL may end in ?sentinelPassword=..., with &sentinelUsername=... for an ACL user');
  }
  return { username: sentinelUsername, password: sentinelPassword };
}

/** Sentinels announce bare addresses too, so a certificate may name its own address or any host in the URL. */
function acceptingAnyOf(nodes: readonly RedisNode[]): ConnectionOptions['checkServerIdentity'] {
  return (dialled, certificate) =>
    nodes.some(({ host }) => !checkServerIdentity(host, certificate))
      ? undefined
      : checkServerIdentity(dialled, certificate);
}

function parseSentinels(parts: RegExpExecArray, caFile: string | undefined): RedisAddress {
  const [, scheme, login = '', hosts, name, db, query = '', fragment] = parts;
  const badForm = (): never => refuse(`give a URL of the form ${SENTINEL_FORM}, with / ? # in a password escaped`);
  if (!name || fragment) badForm();
  const servers = hosts
    .split(',')
    .map((host) => parseServer(`${scheme}://${login}${host}${db}`, caFile, DEFAULT_SENTINEL_PORT) ?? badForm());
  const nodes = servers.flatMap((server) => server.nodes);
  const { access } = servers[0];
  return {
    nodes,
    access: { ...access, tls: access.tls && { ca: access.tls.ca, checkServerIdentity: acceptingAnyOf(nodes) } },
    sentinel: { name: decodePath(name), login: parseSentinelLogin(query) },
  };
}

/** No error quotes the URL, since it may hold a password. */
export function parseRedisAddress({ url, caFile }: RedisSpec): RedisAddress {
  const sentinels = SENTINEL_URL.exec(url.trim());
  if (sentinels) return parseSentinels(sentinels, caFile);
  return (
    parseServer(url, caFile, DEFAULT_PORT) ??
    refuse('give a URL of the form redis[s]://[user:password@]host[:port][/db], with / ? # in a password escaped')
  );
}
