/** The field of OpenSSL's serialised session that holds the negotiated max_fragment_length. It is absent for none. */
const MAX_FRAGMENT_TAG = 0xa0 + 17;

/** Where the DER element at `at` has its content, and where that ends. */
function contentOf(der: Buffer, at: number): [start: number, end: number] {
  const first = der[at + 1];
  const digits = first < 0x80 ? 0 : first - 0x80;
  const start = at + 2 + digits;
  return [start, start + (digits === 0 ? first : der.readUIntBE(at + 2, digits))];
}

/** Whether a client has asked for short TLS records (RFC 6066). Node tells of that only in `getSession()`. */
export function limitsRecords(session: Buffer): boolean {
  for (let [at] = contentOf(session, 0); at < session.length; [, at] = contentOf(session, at)) {
    // OpenSSL 3.2 and later write 255 where the handshake has not settled it.
    if (session[at] === MAX_FRAGMENT_TAG) return session[contentOf(session, at)[1] - 1] <= 4;
  }
  return false;
}
