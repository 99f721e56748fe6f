/**
 * Whether `text` consists of `parts` in order, with anything between them: a pattern that was split at each `*`.
 * Taking each part at its first place is enough, so nothing backtracks.
 */
export function matchesParts(parts: readonly string[], text: string): boolean {
  if (parts.length === 1) return text === parts[0];
  if (!text.startsWith(parts[0])) return false;
  let at = parts[0].length;
  for (let index = 1; index < parts.length - 1; index++) {
    const found = text.indexOf(parts[index], at);
    if (found < 0) return false;
    at = found + parts[index].length;
  }
  const last = parts.at(-1)!;
  return text.length - last.length >= at && text.endsWith(last);
}
