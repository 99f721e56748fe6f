import { X509Certificate } from 'node:crypto';
import { createSecureContext, type SecureContext } from 'node:tls';
import { isValidFor, type KeyPair } from './key-pair.js';

interface Identity {
  readonly pair: KeyPair;
  readonly context: SecureContext;
  readonly certificate: X509Certificate;
}

/** The certificates in use, by the index of their site. */
export class SiteCertificates {
  readonly #identities = new Map<number, Identity>();

  set(site: number, pair: KeyPair): void {
    this.#identities.set(site, {
      pair,
      context: createSecureContext(pair),
      certificate: new X509Certificate(pair.cert),
    });
  }

  contextOf(site: number): SecureContext | undefined {
    return this.#identities.get(site)?.context;
  }

  isValidFor(site: number, host: string): boolean {
    const identity = this.#identities.get(site);
    return identity !== undefined && isValidFor(identity.certificate, host);
  }

  /**
   * The first site's, for a client that sends no name. OpenSSL keeps this one beside a site's own if their key types
   * differ, and may then prefer it. So with mixed types there is none.
   */
  get fallback(): KeyPair | undefined {
    const types = new Set([...this.#identities.values()].map((each) => each.certificate.publicKey.asymmetricKeyType));
    return types.size === 1 ? this.#identities.get(0)?.pair : undefined;
  }
}
