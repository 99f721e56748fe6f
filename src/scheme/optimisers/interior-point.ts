import { BandMatrix } from './band-matrix.js';

/** Groups of objects, each with its mass and its window [first, end) of rungs. Neither bound ever falls. */
export interface Groups {
  readonly mass: Float64Array;
  readonly first: Int32Array;
  readonly end: Int32Array;
}

/** Several times what any catalog has needed. */
const MAX_ITERATIONS = 200;
/** How much of the way to the boundary a step may go. */
const STEP_FRACTION = 0.995;

/**
 * Finds the rung weights that minimise sum(weight) - sum(mass * log(total)), where a group's total is the weight in
 * its window, by a primal-dual interior-point method. At the optimum each group's price is mass / total, and a rung's
 * slack, 1 less the prices of the groups that hold it, is 0 wherever it has weight.
 *
 * Masses span many orders of magnitude, so every tolerance is relative to the lightest window that holds the rung.
 */
export class InteriorPoint {
  readonly weights: Float64Array;
  readonly slacks: Float64Array;
  /** For each rung, the least total of the windows that hold it. */
  readonly scales: Float64Array;
  private readonly totals: Float64Array;
  private readonly prices: Float64Array;
  private readonly weightSteps: Float64Array;
  private readonly slackSteps: Float64Array;
  private readonly priceSteps: Float64Array;
  /** The groups that hold each rung: the first, and the one past the last. */
  private readonly firstHolder: Int32Array;
  private readonly endHolder: Int32Array;
  private readonly hessian: BandMatrix;

  /** Every rung must lie in some window. */
  constructor(
    private readonly groups: Groups,
    rungCount: number,
  ) {
    const { first, end } = groups;
    this.weights = new Float64Array(rungCount).fill(1);
    [this.slacks, this.scales, this.weightSteps, this.slackSteps] = columns(4, rungCount);
    [this.totals, this.prices, this.priceSteps] = columns(3, first.length);
    this.firstHolder = new Int32Array(rungCount);
    this.endHolder = new Int32Array(rungCount);
    for (let rung = 0, low = 0, high = 0; rung < rungCount; rung++) {
      while (end[low] <= rung) low++;
      while (high < first.length && first[high] <= rung) high++;
      this.firstHolder[rung] = low;
      this.endHolder[rung] = high;
    }
    this.hessian = new BandMatrix(this.firstHolder.map((group) => first[group]));
  }

  /** Gives the number of multiplications that it took. */
  solve(tolerance: number): number {
    this.start();
    let centring = 0.1;
    let iteration = 0;
    for (; iteration < MAX_ITERATIONS; iteration++) {
      const { mean, worst, misfit } = this.assess();
      if (worst < tolerance && misfit < tolerance) break;
      const target = Math.max(centring * mean, tolerance / 10);
      this.findDirection(target);
      const length = this.advance();
      centring = Math.max(0.01, Math.min(0.9, 1 - length));
    }
    return iteration * this.hessian.factorCost;
  }

  /** One multiplicative step puts each weight on the scale of the masses around it. */
  private start(): void {
    const { weights, totals, prices, firstHolder, endHolder } = this;
    const { mass } = this.groups;
    this.assess();
    for (let rung = 0; rung < weights.length; rung++) {
      let gain = 0;
      for (let group = firstHolder[rung]; group < endHolder[rung]; group++) gain += mass[group] / totals[group];
      weights[rung] *= gain;
    }
    this.assess();
    for (let group = 0; group < mass.length; group++) prices[group] = mass[group] / totals[group];
    for (let rung = 0; rung < weights.length; rung++) this.slacks[rung] = (0.1 * this.scales[rung]) / weights[rung];
  }

  /** Refreshes totals and scales. Gives weight * slack / scale over the rungs, and the worst breach of the rest. */
  private assess(): { mean: number; worst: number; misfit: number } {
    const { weights, slacks, scales, totals, firstHolder, endHolder } = this;
    const { mass, first, end } = this.groups;
    let misfit = 0;
    for (let group = 0; group < mass.length; group++) {
      let total = 0;
      for (let rung = first[group]; rung < end[group]; rung++) total += weights[rung];
      totals[group] = total;
    }
    let sum = 0;
    let worst = 0;
    for (let rung = 0; rung < weights.length; rung++) {
      let scale = Infinity;
      let gain = 0;
      for (let group = firstHolder[rung]; group < endHolder[rung]; group++) {
        if (totals[group] < scale) scale = totals[group];
        gain += mass[group] / totals[group];
      }
      scales[rung] = scale;
      const product = (weights[rung] * slacks[rung]) / scale;
      sum += product;
      worst = Math.max(worst, product);
      misfit = Math.max(misfit, Math.abs(gain + slacks[rung] - 1));
    }
    return { mean: sum / weights.length, worst, misfit };
  }

  /** Newton's step towards weight * slack = target * scale, with the prices and slacks eliminated. */
  private findDirection(target: number): void {
    const { weights, slacks, scales, totals, prices, weightSteps, slackSteps, priceSteps, firstHolder, endHolder } =
      this;
    const { mass, first, end } = this.groups;
    const { entries, offsets, starts } = this.hessian;
    for (let rung = 0; rung < weights.length; rung++) {
      let curvature = 0;
      let gain = 0;
      for (let column = starts[rung], group = firstHolder[rung]; column <= rung; column++) {
        for (; group < endHolder[rung] && first[group] <= column; group++) {
          curvature += prices[group] / totals[group];
          gain += mass[group] / totals[group];
        }
        entries[offsets[rung] + column] = curvature;
      }
      entries[offsets[rung] + rung] += slacks[rung] / weights[rung];
      weightSteps[rung] = gain - 1 + (target * scales[rung]) / weights[rung];
    }
    this.hessian.factor();
    this.hessian.solve(weightSteps);
    for (let rung = 0; rung < weights.length; rung++) {
      slackSteps[rung] = (target * scales[rung] - slacks[rung] * weightSteps[rung]) / weights[rung] - slacks[rung];
    }
    for (let group = 0; group < mass.length; group++) {
      let totalStep = 0;
      for (let rung = first[group]; rung < end[group]; rung++) totalStep += weightSteps[rung];
      priceSteps[group] = (mass[group] - prices[group] * totalStep) / totals[group] - prices[group];
    }
  }

  /** Goes as far along the direction as keeps everything above 0, and gives that length. */
  private advance(): number {
    const primal = stepLength(this.weights, this.weightSteps);
    const dual = Math.min(stepLength(this.slacks, this.slackSteps), stepLength(this.prices, this.priceSteps));
    const length = Math.min(primal, dual);
    addScaled(this.weights, this.weightSteps, length);
    addScaled(this.slacks, this.slackSteps, length);
    addScaled(this.prices, this.priceSteps, length);
    return length;
  }
}

function columns(count: number, length: number): Float64Array[] {
  return Array.from({ length: count }, () => new Float64Array(length));
}

function stepLength(values: Float64Array, steps: Float64Array): number {
  let length = 1 / STEP_FRACTION;
  for (let index = 0; index < values.length; index++) {
    if (values[index] + length * steps[index] < 0) length = -values[index] / steps[index];
  }
  return length * STEP_FRACTION;
}

function addScaled(values: Float64Array, steps: Float64Array, length: number): void {
  for (let index = 0; index < values.length; index++) values[index] += length * steps[index];
}
