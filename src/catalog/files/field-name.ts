/** Files repeat a few dozen names. One with ever new names must not fill the memory. */
const MAX_REMEMBERED = 10_000;

const remembered = new Map<string, string>();

/** One spelling for `content_length`, `Content-Length` and `contentLength`. */
export function fieldName(written: string): string {
  let name = remembered.get(written);
  if (name === undefined) {
    name = written.toLowerCase().replace(/[^a-z0-9]/g, '');
    if (remembered.size < MAX_REMEMBERED) remembered.set(written, name);
  }
  return name;
}
