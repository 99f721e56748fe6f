import { printable } from '../catalog/bad-input.js';

export { countOf } from '../catalog/bad-input.js';

const MAX_KEY_LENGTH = 40;
const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB', 'PB'];

export const formatCount = (count: number): string => count.toLocaleString('en-US');

export const formatBits = (bits: number): string => Math.max(bits, 0).toFixed(3);

/** Never rounds a small risk to none, nor a near certainty to a certainty. */
export function formatPercent(share: number): string {
  if (share > 1e-12 && share < 0.0005) return '<0.1%';
  if (share >= 0.9995 && share < 1 - 1e-9) return '>99.9%';
  return `${(Math.max(share, 0) * 100).toFixed(share >= 0.9995 ? 0 : 1)}%`;
}

/** A multiplier as what it adds: 1.05 is "+5.0%". */
export function formatGrowth(multiplier: number): string {
  const percent = formatPercent(multiplier - 1);
  return /^\d/.test(percent) ? `+${percent}` : percent;
}

/** A budget as `--budget` takes it. The rounding only drops the noise of binary fractions. */
export const formatBudget = (budget: number): string => `${Number((budget * 100).toPrecision(12))}%`;

export function formatBytes(bytes: number): string {
  const power = Math.max(0, Math.floor(Math.log10(Number(bytes.toPrecision(3))) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${BYTE_UNITS[power]}`;
}

/** Keeps the end, where the file's name is. */
export function shortKey(key: string): string {
  const characters = [...printable(key)];
  return characters.length > MAX_KEY_LENGTH ? `…${characters.slice(1 - MAX_KEY_LENGTH).join('')}` : characters.join('');
}
