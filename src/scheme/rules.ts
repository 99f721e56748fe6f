/** The least multiple of `step` that is not below `size`. */
export function roundUp(size: number, step: number): number {
  return Math.min(size + ((step - (size % step)) % step), Number.MAX_SAFE_INTEGER);
}

/** Padmé (Nikitin et al., 2019) leaves a size as many significant bits as its exponent has. */
export function padmeSize(size: number): number {
  if (size < 2) return size;
  const exponent = bitLength(size) - 1;
  return roundUp(size, 2 ** (exponent - bitLength(exponent)));
}

function bitLength(value: number): number {
  return value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
}
