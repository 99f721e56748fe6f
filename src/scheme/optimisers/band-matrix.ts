/** A pivot under this share of its diagonal entry is rounding noise, and is raised to it. */
const LEAST_PIVOT = 1e-14;

/** A symmetric positive definite matrix whose row `r` has entries from column `starts[r]` up to the diagonal. */
export class BandMatrix {
  /** Entry (row, column) is at `offsets[row] + column`. */
  readonly entries: Float64Array;
  readonly offsets: Int32Array;
  /** The multiplications that `factor` takes. */
  readonly factorCost: number = 0;

  /** `starts` never falls. */
  constructor(readonly starts: Int32Array) {
    this.offsets = new Int32Array(starts.length);
    let length = 0;
    for (let row = 0; row < starts.length; row++) {
      this.offsets[row] = length - starts[row];
      length += row - starts[row] + 1;
      this.factorCost += (row - starts[row]) ** 2 / 2;
    }
    this.entries = new Float64Array(length);
  }

  /** Replaces the entries by their Cholesky factor, with the diagonal inverted. */
  factor(): void {
    const { entries, offsets, starts } = this;
    for (let row = 0; row < starts.length; row++) {
      const here = offsets[row];
      const start = starts[row];
      const diagonal = entries[here + row];
      let pivot = diagonal;
      for (let column = start; column < row; column++) {
        const there = offsets[column];
        let entry = entries[here + column];
        for (let inner = start; inner < column; inner++) entry -= entries[here + inner] * entries[there + inner];
        entries[here + column] = entry *= entries[there + column];
        pivot -= entry * entry;
      }
      entries[here + row] = 1 / Math.sqrt(Math.max(pivot, LEAST_PIVOT * diagonal));
    }
  }

  /** Solves the factored system in place. */
  solve(vector: Float64Array): void {
    const { entries, offsets, starts } = this;
    for (let row = 0; row < starts.length; row++) {
      const here = offsets[row];
      let value = vector[row];
      for (let column = starts[row]; column < row; column++) value -= entries[here + column] * vector[column];
      vector[row] = value * entries[here + row];
    }
    for (let row = starts.length - 1; row >= 0; row--) {
      const here = offsets[row];
      const value = (vector[row] *= entries[here + row]);
      for (let column = starts[row]; column < row; column++) vector[column] -= entries[here + column] * value;
    }
  }
}
