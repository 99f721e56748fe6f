import { distributionOf } from '../../src/scheme/ladder.js';
import { measure } from '../../src/scheme/measures/leakage.js';
import { takesBudget } from '../../src/scheme/settings.js';
import { solve } from '../../src/scheme/solve.js';
import { sizeTable } from '../../src/scheme/table.js';

export const total = (values) => values.reduce((sum, value) => sum + value, 0);
const bitsOf = (share) => (share > 0 ? -share * Math.log2(share) : 0);
export const entropy = (shares) => total(shares.map(bitsOf));
export const topOf = ({ maxFactor, slack }, size) => Math.max(Math.floor(maxFactor * size), size + slack);

export const solveWith = (objects, algorithm, limit, budget = 0.05) =>
  solve(objects, {
    algorithm,
    ...limit,
    budget: takesBudget(algorithm) ? budget : undefined,
    crowd: algorithm === 'crowd' ? Math.min(3, objects.sizes.length || 1) : undefined,
  });
export const measured = (objects, ladder) => measure(sizeTable(objects), ladder);
export const leakage = (objects, ladder) => measured(objects, ladder).mutualInformation;

export function sharesOf({ sizes, weights }) {
  const sum = weights ? total(weights) : 0;
  return sizes.map((_, index) => (sum > 0 ? weights[index] / sum : 1 / sizes.length));
}

/** The whole matrix of P(padded size | object), and the distribution of padded sizes. */
export function matrixOf(objects, ladder) {
  const shares = sharesOf(objects);
  const rows = objects.sizes.map(
    (size) => new Map(distributionOf(ladder, size).map(({ paddedSize, probability }) => [paddedSize, probability])),
  );
  const outputs = [...new Set(rows.flatMap((row) => [...row.keys()]))].sort((left, right) => left - right);
  const conditional = rows.map((row) => outputs.map((output) => row.get(output) ?? 0));
  const marginal = outputs.map((_, column) => total(conditional.map((row, index) => row[column] * shares[index])));
  return { shares, outputs, conditional, marginal };
}

function distinctSizes(objects) {
  const shares = sharesOf(objects);
  const masses = new Map();
  objects.sizes.forEach((size, index) => masses.set(size, (masses.get(size) ?? 0) + shares[index]));
  return [...masses].sort(([left], [right]) => left - right);
}

/** Every way to pad each size to a size in its window, in order or not. */
export function everyAssignment(objects, limit) {
  const rows = distinctSizes(objects);
  let assignments = [[]];
  for (const [size] of rows) {
    const choices = rows.map(([other]) => other).filter((other) => other >= size && other <= topOf(limit, size));
    assignments = assignments.flatMap((chosen) => choices.map((choice) => [...chosen, choice]));
  }
  const meanSize = total(rows.map(([size, mass]) => size * mass));
  return assignments.map((chosen) => {
    const masses = new Map();
    chosen.forEach((padded, index) => masses.set(padded, (masses.get(padded) ?? 0) + rows[index][1]));
    const padding = total(chosen.map((padded, index) => (padded - rows[index][0]) * rows[index][1]));
    return { bits: entropy([...masses.values()]), rungs: masses.size, overhead: padding && padding / meanSize };
  });
}

/** The paper's recurrence for the per-object optimum. */
export function quadraticOptimum(objects, limit) {
  const rows = distinctSizes(objects);
  const least = [0];
  rows.forEach(([top], end) => {
    least[end + 1] = Infinity;
    for (let start = end, mass = 0; start >= 0 && topOf(limit, rows[start][0]) >= top; start--) {
      mass += rows[start][1];
      least[end + 1] = Math.min(least[end + 1], least[start] + bitsOf(mass));
    }
  });
  return least.at(-1);
}

/** The exact per-object optimum within a budget, from every undominated pair of leakage and padding. */
export function paretoOptimum(objects, limit, budget) {
  const rows = distinctSizes(objects);
  const allowed = budget * total(rows.map(([size, mass]) => size * mass));
  const fronts = [[{ bits: 0, padding: 0 }]];
  rows.forEach(([top], end) => {
    const ways = [];
    for (let start = end, mass = 0, added = 0; start >= 0 && topOf(limit, rows[start][0]) >= top; start--) {
      mass += rows[start][1];
      added += rows[start][1] * (top - rows[start][0]);
      for (const way of fronts[start]) ways.push({ bits: way.bits + bitsOf(mass), padding: way.padding + added });
    }
    const front = [];
    for (const way of ways.sort((left, right) => left.padding - right.padding)) {
      if (way.padding <= allowed && way.bits < (front.at(-1)?.bits ?? Infinity)) front.push(way);
    }
    fronts.push(front);
  });
  return fronts.at(-1).at(-1).bits;
}

/**
 * No more than `paretoOptimum`, and quick on larger catalogs: of the ways whose padding falls in one level, it keeps
 * the least leakage together with the least padding.
 */
export function paretoBound(objects, limit, budget, levels = 5000) {
  const rows = distinctSizes(objects);
  const allowed = budget * total(rows.map(([size, mass]) => size * mass));
  const column = () => new Float64Array(levels + 1).fill(Infinity);
  const fronts = [{ bits: [0], padding: [0] }];
  rows.forEach(([top], end) => {
    const { bits, padding } = (fronts[end + 1] = { bits: column(), padding: column() });
    for (let start = end, mass = 0, added = 0; start >= 0 && topOf(limit, rows[start][0]) >= top; start--) {
      mass += rows[start][1];
      added += rows[start][1] * (top - rows[start][0]);
      const [before, blockBits] = [fronts[start], bitsOf(mass)];
      for (let at = 0; at < before.bits.length; at++) {
        const spent = before.padding[at] + added;
        if (spent > allowed) continue;
        const level = Math.floor((spent / allowed) * levels);
        bits[level] = Math.min(bits[level], before.bits[at] + blockBits);
        padding[level] = Math.min(padding[level], spent);
      }
    }
  });
  return Math.min(...fronts.at(-1).bits);
}

/**
 * The dual bound that a per-request ladder's weights and tilt give: no scheme within the limit and the budget leaks
 * less. It holds for any weights, and meets the leakage only at the optimum.
 */
export function lowerBound(objects, ladder, budget = 0) {
  const rows = distinctSizes(objects).filter(([, mass]) => mass > 0);
  const kernel = (size, padded) =>
    padded >= size && padded <= topOf(ladder, size) ? Math.exp(-ladder.tilt * (padded - size)) : 0;
  const totals = rows.map(([size]) =>
    total(ladder.weights.map((weight, at) => weight * kernel(size, ladder.rungs[at]))),
  );
  const gains = rows.map(([padded]) =>
    total(rows.map(([size, mass], at) => (mass * kernel(size, padded)) / totals[at])),
  );
  const allowed = budget * total(rows.map(([size, mass]) => size * mass));
  const nats = -total(rows.map(([, mass], at) => mass * Math.log(totals[at]))) - Math.log(Math.max(...gains));
  return (nats - ladder.tilt * allowed) / Math.LN2;
}
