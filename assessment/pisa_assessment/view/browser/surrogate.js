// The surrogate that export.py wrote, evaluated as prediction.py and gaussian_process.py do.
// A design is a Map from the name of a variable, or of a vector's element, to its value.

const offZero = bend => Math.abs(bend) < 1e-12 ? 1e-12 : bend;
const bent = (share, bend) => Math.log1p(share * Math.expm1(offZero(bend))) / offZero(bend);
const unbent = (warped, bend) => Math.expm1(warped * bend) / Math.expm1(bend);
const bentSlope = (share, bend) => Math.expm1(offZero(bend)) / offZero(bend) / (1 + share * Math.expm1(offZero(bend)));
const OVERHANG = 0.25;

function unwarped([low, span, bend], warped) {
  if (!bend) return low + span * warped;
  const curved = clip(warped, -OVERHANG, 1 + OVERHANG), share = unbent(curved, bend);
  return low + span * (share + (warped === curved ? 0 : (warped - curved) / bentSlope(share, bend)));
}

function warped([low, span, bend], value) {
  const share = (value - low) / span;
  if (!bend) return share;
  const curved = clip(share, unbent(-OVERHANG, bend), unbent(1 + OVERHANG, bend));
  return bent(curved, bend) + (share - curved) * bentSlope(curved, bend);
}

function interpolated(x, xs, ys) {
  const end = xs.findIndex(own => own > x);
  return end < 0 ? ys.at(-1) : !end ? ys[0] : ys[end - 1] + (ys[end] - ys[end - 1]) * (x - xs[end - 1]) / (xs[end] - xs[end - 1]);
}

function quantile(sorted, share) {
  const place = share * (sorted.length - 1), below = Math.floor(place);
  return sorted[below] + (sorted[Math.ceil(place)] - sorted[below]) * (place - below);
}

/** The normal distribution, to 1e-7 (Abramowitz and Stegun 26.2.17). */
function normalShare(z) {
  const t = 1 / (1 + 0.2316419 * Math.abs(z));
  const tail = Math.exp(-z * z / 2) / Math.sqrt(2 * Math.PI) * [1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153].reduce((total, factor) => (total + factor) * t, 0);
  return z > 0 ? 1 - tail : tail;
}

const rowsOf = (flat, width) => Array.from({ length: flat.length / width }, (_, k) => flat.subarray(k * width, (k + 1) * width));

/** A function from a point to the warped means and the deviation. */
function gaussianProcess({ weights, bends, categories, variance, ...own }, arrays) {
  const isCategory = weights.map((_, k) => categories.includes(k)), [mean, residuals] = [arrays[own.mean], arrays[own.residuals]];
  const featuresOf = point => point.map((share, k) => {
    const inside = clip(share, 0, 1);
    return isCategory[k] ? share : bent(inside, bends[k]) + (share - inside) * bentSlope(inside, bends[k]);
  });
  const known = rowsOf(arrays[own.points], weights.length).map(featuresOf), root = [];
  const whiten = features => {
    const found = new Float64Array(root.length + 1);
    root.forEach((row, i) => {
      let square = 0;
      for (let k = 0; k < weights.length; k++) square += (weights[k] * (isCategory[k] ? features[k] !== known[i][k] : features[k] - known[i][k])) ** 2;
      let rest = (1 + Math.sqrt(square) + square / 3) * Math.exp(-Math.sqrt(square));
      for (let k = 0; k < i; k++) rest -= row[k] * found[k];
      found[i] = rest / row[i];
    });
    return found;
  };
  // Cholesky's factor, a row at a time.
  for (const [i, features] of known.entries()) {
    const row = whiten(features);
    row[i] = Math.sqrt(arrays[own.diagonal][i] - squares(row));
    root.push(row);
  }
  return point => {
    const whitened = whiten(featuresOf(point)), means = Array.from(mean);
    for (let k = 0; k < residuals.length; k++) means[k % means.length] += whitened[Math.floor(k / means.length)] * residuals[k];
    return [means, Math.sqrt(variance * Math.max(1 - squares(whitened), 1e-13))];
  };
}

/** The same for a term: over its fidelities, and calibrated. */
function calibratedProcess({ steps, knots, scales, roughness, length }, arrays) {
  const processes = [];
  return point => {
    const total = Array(length).fill(0);
    let variance = 1e-30;
    steps.forEach((step, place) => {
      const [means, deviation] = (processes[place] ??= gaussianProcess(step, arrays))(point);
      means.forEach((mean, k) => { total[k] += step.weight * (place ? unwarped(step.warp, mean) : mean); });
      variance += (step.weight * deviation * (place ? step.warp[1] * step.doubt : 1)) ** 2;
    });
    return [total, Math.hypot(Math.sqrt(variance) * interpolated(Math.log(variance) / 2, knots, scales), roughness)];
  };
}

class Surrogate {
  constructor(exported) {
    Object.assign(this, exported);
    const arrays = exported.arrays.map(text => new Float64Array(Uint8Array.from(atob(text), letter => letter.charCodeAt(0)).buffer));
    this.cells = this.variables.flatMap(variable => variable.cells.map(cell => ({ ...cell, variable })));
    this.free = this.cells.filter(cell => !cell.isFixed);
    this.terms = this.terms.map(term => ({ ...term, errors: arrays[term.errors], predict: calibratedProcess(term, arrays) }));
    this.points = rowsOf(arrays[exported.points], this.free.length);
    this.data = this.data.map(([name, place]) => [name, Array.from(arrays[place])]);
    this.formulas = new Map(this.formulas);
    this.failing = this.failure && gaussianProcess(this.failure, arrays);
  }

  /** With null for what its choices switch off, and a value for what they switch on. */
  settled(design) {
    const found = new Map();
    for (const { name, middle, variable } of this.cells) {
      const applies = variable.when.every(([other, values]) => values.includes(found.get(other)));
      found.set(name, applies ? design.get(name) ?? middle : null);
    }
    return found;
  }

  pointOf(design) {
    return this.free.map(({ name, middle, options, bounds: [lower, upper], ...cell }) => {
      const value = design.get(name) ?? middle;
      const column = options ? options.indexOf(value) : cell.step ? Number(((value - cell.low) / cell.step).toFixed(6)) : cell.isLog ? Math.log(value) : value;
      return (column - lower) / (upper - lower);
    });
  }

  /** For each of `names` its draws; only one if nothing in it is in doubt. */
  drawn(design, names) {
    const point = this.pointOf(design), moments = [];
    const fixed = new Map([...this.data, ...this.variables.map(({ name, cells }) => [name, cells.map(cell => design.get(cell.name) ?? NaN)])]);
    const operands = new Map(this.terms.flatMap((term, place) => term.isOperand ? [[term.name, place]] : []));
    const valueAt = (name, draw) => {
      const terms = [], values = new Map();
      const term = place => {
        const { predict, errors, length, steps } = this.terms[place], [means, deviation] = moments[place] ??= predict(point);
        return terms[place] ??= means.map((mean, k) => unwarped(steps[0].warp, mean + deviation * errors[draw * length + k]));
      };
      const named = own => {
        if (operands.has(own)) return term(operands.get(own));
        if (!values.has(own)) values.set(own, fixed.get(own) ?? (this.formulas.has(own) ? evaluate(this.formulas.get(own), named, term) : [NaN]));
        return values.get(own);
      };
      const place = this.terms.findIndex(own => own.name === name && own.length === 1);
      const [value] = place >= 0 ? term(place) : this.computed.includes(name) ? named(name) : [NaN];
      return [typeof value === "number" ? value : NaN, terms.length];
    };
    return new Map(names.map(name => {
      const [first, doubts] = valueAt(name, 0);
      return [name, doubts ? Float64Array.from({ length: this.draws }, (_, draw) => valueAt(name, draw)[0]) : Float64Array.of(first)];
    }));
  }

  /** By name, the central estimate and the ends of the 90% interval, or null; and the chance of feasibility. */
  predict(design, names, limits = new Map()) {
    const drawn = this.drawn(design, names), outputs = new Map();
    for (const [name, draws] of drawn) {
      const sorted = draws.filter(Number.isFinite).sort(), [mean, low, high] = [0.5, 0.05, 0.95].map(share => quantile(sorted, share));
      outputs.set(name, sorted.length ? { mean, low, high, isExact: draws.length === 1 } : null);
    }
    const checks = [...limits].filter(([name]) => drawn.has(name)).map(([name, ends]) => [drawn.get(name), ends]);
    let met = 0;
    for (let draw = 0; draw < this.draws; draw++) met += !checks.some(([draws, ends]) => breaks(draws[draw % draws.length], ends));
    return { outputs, feasibility: met / this.draws * this.chanceOfAnAnswer(design) * !this.mixtureFaults(design).length };
  }

  chanceOfAnAnswer(design) {
    if (!this.failing) return 1;
    const [[mean], deviation] = this.failing(this.pointOf(design));
    return normalShare((warped(this.failure.warp, 0) - mean) / deviation);
  }

  mixtureFaults(design) {
    return this.mixtures.flatMap(({ of, total, most }) => {
      const parts = this.cells.filter(cell => of.includes(cell.variable.name)).map(cell => design.get(cell.name));
      if (Math.abs(sum(parts) - total) > 1e-8 * total) return [`${of.join(" + ")} is ${shown(sum(parts), 6, [total])}, and must be ${shown(total, 10)}`];
      return most && parts.filter(Boolean).length > most ? [`at most ${most} of ${of.join(", ")} may be above zero`] : [];
    });
  }

  /** Why a prediction for this design deserves less trust than its interval says. */
  cautions(design) {
    const point = this.pointOf(design), notes = [];
    const beyond = this.free.filter((cell, k) => {
      const known = this.points.map(own => own[k]), [low, high] = extent(known);
      return design.get(cell.name) !== null && (point[k] < low - 0.05 || point[k] > high + 0.05 || (cell.isUnordered && !known.includes(point[k])));
    });
    const distance = other => Math.sqrt(squares(point.map((share, k) => this.free[k].isUnordered ? share !== other[k] : share - other[k])));
    if (beyond.length) notes.push(`no result has such a value of ${[...new Set(beyond.map(cell => cell.variable.name))].join(", ")}, so this is a guess`);
    else if (extent(this.points.map(distance))[0] > this.widest + 1e-12) notes.push("the design lies far from all results, so this is a guess");
    if (this.free.some(cell => !cell.options && design.get(cell.name) !== null && (design.get(cell.name) < cell.low || design.get(cell.name) > cell.high))) {
      notes.push("the design lies outside the problem's ranges");
    }
    return [...notes, ...this.mixtureFaults(design)];
  }
}
