import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { z } from 'zod';
import { text, url } from '../fields.js';
import { option, repeatable } from '../option.js';

const HOST_NAME = /^(?:\*\.)?(?:[\w-]{1,63}\.)*[\w-]{1,63}$/;
const MAX_NAME_LENGTH = 253;

/** As it appears in SNI and in Host, or undefined for what is no host. */
function canonicalHost(written: string): string | undefined {
  const address = written.replace(/^\[(.*)\]$/, '$1');
  if (isIP(address) === 6) return URL.parse(`http://[${address}]`)?.hostname;
  // domainToASCII would drop a path in silence.
  const name = /[/\\?#]/.test(written) ? '' : domainToASCII(written).replace(/\.$/, '');
  return HOST_NAME.test(name) && name.length <= MAX_NAME_LENGTH ? name : undefined;
}

/** One name, several with commas between them, or a list. */
export const hostNames = z.unknown().transform((given, context): string[] => {
  const names = [given].flat().flatMap((item) => (typeof item === 'string' ? item.trim().split(/\s*,\s*|\s+/) : ['']));
  if (names.length === 0) context.addIssue('expected at least one host name');
  const hosts = names.flatMap((name) => {
    const host = canonicalHost(name);
    if (!host)
      context.addIssue(`expected a name such as example.org, with no scheme or port, not ${JSON.stringify(name)}`);
    return host ?? [];
  });
  return [...new Set(hosts)];
});

export const CERTIFICATE_OPTIONS = {
  tlsCert: option(text, 'file', 'serve HTTPS with this PEM certificate chain'),
  tlsKey: option(text, 'file', "the certificate's key"),
  domain: repeatable(hostNames, 'name', 'a host name to get a certificate for; may be repeated'),
  acmeEmail: option(
    text.regex(/^[^\s@,]+@[^\s@,]+$/, 'expected one e-mail address'),
    'address',
    "get and renew certificates by ACME, with this contact address; this accepts the authority's terms",
  ),
  acmeDirectory: option(
    url('https', 'http'),
    'url',
    'the ACME authority',
    'https://acme-v02.api.letsencrypt.org/directory',
  ),
};
