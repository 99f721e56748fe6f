import { generateKeyPairSync, hash, randomUUID } from 'node:crypto';
import { link, mkdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { unless } from '../../store/folder-lock.js';
import { checkPair, type KeyPair } from './key-pair.js';

/** The first line of each file. PEM readers pass over it. */
const FORMAT_LINE = '# sizeveil ACME format 1\n';
const PRIVATE_KEY = /-----BEGIN [A-Z ]*PRIVATE KEY-----[^-]+-----END [A-Z ]*PRIVATE KEY-----\n?/;
const TOKEN = /^[\w-]{1,200}$/;
/** Longer than any order takes, so a lock this old was left by a killed process. */
export const STALE_LOCK_MS = 10 * 60e3;

export const newPrivateKey = (): string =>
  generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();

/**
 * The account key, certificates and open challenges of one authority, in files that only their owner can read.
 * Replicas that share the folder answer each other's challenges, and use each other's certificates.
 */
export class AcmeFolder {
  readonly path: string;

  constructor(stateDir: string, directoryUrl: string) {
    const authority = new URL(directoryUrl).hostname.replace(/[^\w.-]/g, '');
    this.path = join(stateDir, 'acme', `${authority}-${hash('sha256', directoryUrl).slice(0, 8)}`);
  }

  async accountKey(): Promise<string> {
    // Unlike a rename, a link leaves the key of a replica that came first.
    const keepFirst: typeof rename = (draft, file) => unless('EEXIST', link(draft, file));
    const stored = await this.#read('account.key');
    if (stored === undefined) await this.#write('account.key', newPrivateKey(), keepFirst);
    return stored ?? (await this.#read('account.key'))!;
  }

  /** Undefined where there is none, or where it is damaged and must be ordered again. */
  async readPair(name: string): Promise<KeyPair | undefined> {
    const text = (await this.#read(`${name}.pem`)) ?? '';
    const [key = ''] = PRIVATE_KEY.exec(text) ?? [];
    try {
      return checkPair({ key: Buffer.from(key), cert: Buffer.from(text.replace(key, '')) });
    } catch {
      return undefined;
    }
  }

  /** One file holds both, so that no reader finds a new key beside an old certificate. */
  writePair(name: string, { key, cert }: KeyPair): Promise<void> {
    return this.#write(`${name}.pem`, key.toString() + cert.toString());
  }

  async readChallenge(token: string): Promise<string | undefined> {
    return TOKEN.test(token) ? this.#read(`${token}.challenge`) : undefined;
  }

  async writeChallenge(token: string, answer: string): Promise<void> {
    if (!TOKEN.test(token)) throw new Error('the authority sent a malformed token');
    await this.#write(`${token}.challenge`, answer);
  }

  async removeChallenge(token: string): Promise<void> {
    if (TOKEN.test(token)) await rm(join(this.path, `${token}.challenge`), { force: true });
  }

  /** Takes the right to order `name`, and gives the path to remove afterwards. Undefined while a replica has it. */
  async lock(name: string): Promise<string | undefined> {
    const file = join(this.path, `${name}.lock`);
    await mkdir(this.path, { recursive: true, mode: 0o700 });
    const held = await unless('ENOENT', stat(file));
    if (held && Math.abs(Date.now() - held.mtimeMs) > STALE_LOCK_MS) await rm(file, { force: true });
    const create = writeFile(file, '', { flag: 'wx', mode: 0o600 }).then(() => file);
    return unless('EEXIST', create);
  }

  async #read(name: string): Promise<string | undefined> {
    const file = join(this.path, name);
    const text = await unless('ENOENT', readFile(file, 'utf8'));
    if (text?.startsWith('# sizeveil') && !text.startsWith(FORMAT_LINE))
      throw new Error(`${file} was written by a newer release of sizeveil`);
    return text?.replace(FORMAT_LINE, '');
  }

  async #write(name: string, text: string, publish = rename): Promise<void> {
    await mkdir(this.path, { recursive: true, mode: 0o700 });
    const draft = join(this.path, `${randomUUID()}.draft`);
    try {
      await writeFile(draft, FORMAT_LINE + text, { flag: 'wx', mode: 0o600, flush: true });
      await publish(draft, join(this.path, name));
    } finally {
      await rm(draft, { force: true });
    }
  }
}
