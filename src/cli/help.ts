const FLAG_COLUMN = 24;

type Flag = readonly [flag: string, meaning: string];

/** What a command's --help opens with, ahead of the full list. */
export function helpOpening(purpose: string, flags: readonly [Flag, Flag, Flag, Flag, Flag], example: string): string {
  const lines = flags.map(([flag, meaning]) => `  ${flag.padEnd(FLAG_COLUMN)}${meaning}`);
  return `${purpose}\n\nMost people need only these five flags:\n${lines.join('\n')}\n\nExample:\n  ${example}\n`;
}
