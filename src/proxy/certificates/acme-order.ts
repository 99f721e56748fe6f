import acme from 'acme-client';
import { newPrivateKey, type AcmeFolder } from './acme-folder.js';
import { checkPair, type KeyPair } from './key-pair.js';

const REQUEST_TIMEOUT_MS = 30_000;
/** An order is polled for about three minutes. */
const POLLING = { backoffAttempts: 20, backoffMin: 500, backoffMax: 10_000 };

export interface AcmeAccount {
  readonly directoryUrl: string;
  readonly email: string;
  readonly folder: AcmeFolder;
}

// The library's own retries would sleep for as long as an authority asks, and hide the cause. The caller backs off.
acme.axios.interceptors.request.clear();
acme.axios.interceptors.response.clear();
acme.axios.defaults.timeout = REQUEST_TIMEOUT_MS;

/** Orders a certificate with a new key. The authority checks each host by a request to the HTTP port. */
export async function orderCertificate(
  { directoryUrl, email, folder }: AcmeAccount,
  hosts: string[],
): Promise<KeyPair> {
  const client = new acme.Client({ directoryUrl, accountKey: await folder.accountKey(), ...POLLING });
  const [key, csr] = await acme.crypto.createCsr({ altNames: hosts }, newPrivateKey());
  const chain = await client.auto({
    csr,
    email,
    termsOfServiceAgreed: true,
    challengePriority: ['http-01'],
    // Many servers cannot reach their own public address.
    skipChallengeVerification: true,
    async challengeCreateFn(_, { type, token }, answer) {
      if (type !== 'http-01') throw new Error('the authority offers no http-01 challenge');
      await folder.writeChallenge(token, answer);
    },
    challengeRemoveFn: (_, { token }) => folder.removeChallenge(token),
  });
  return checkPair({ key, cert: Buffer.from(chain) });
}
