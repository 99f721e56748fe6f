const [LF, CR, TWO] = Buffer.from('\n\r2');
const STATUS_START = 'HTTP/1.1 '.length;
const STATUS_END = STATUS_START + 3;

/**
 * A client must take any interim response, asked for or not (RFC 9110, section 15.2). undici takes all but
 * `100 Continue`, so that one is made a 102 on its way to the parser.
 */
export class InterimHeads {
  #at: 'status' | 'interim' | 'final' = 'final';
  #column = 0;
  #status = '';

  /** A request is leaving, so the next byte starts a head. */
  expect(): void {
    this.#at = 'status';
    this.#column = 0;
    this.#status = '';
  }

  /** Takes the connection's bytes in order, however they are cut, and changes them in place. */
  mend(chunk: Buffer): void {
    for (let index = 0; index < chunk.length && this.#at !== 'final'; index++) {
      const byte = chunk[index];
      if (byte === LF) {
        if (this.#column === 0) this.expect();
        this.#column = 0;
      } else if (byte !== CR && ++this.#column > STATUS_START && this.#at === 'status') {
        this.#status += String.fromCharCode(byte);
        if (this.#column < STATUS_END) continue;
        if (this.#status === '100') chunk[index] = TWO;
        this.#at = this.#status.startsWith('1') && this.#status !== '101' ? 'interim' : 'final';
      }
    }
  }
}
