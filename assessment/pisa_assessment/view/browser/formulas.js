// A problem's formulas, as `on_arrays` in arithmetic.py computes them. Every value is an array, of
// length 1 for a number. Nothing that a user wrote is run: these are trees of known operations.

const sum = values => values.reduce((a, b) => a + b, 0);
const squares = values => values.reduce((total, value) => total + value * value, 0);
const unlessUnknown = test => (...given) => given.some(Number.isNaN) ? NaN : Number(test(...given));
const roundToEven = value => Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
const modulo = (a, b) => a % b && (a < 0) !== (b < 0) ? a % b + b : a % b;
const leastOf = values => values.reduce((a, b) => Math.min(a, b)), greatestOf = values => values.reduce((a, b) => Math.max(a, b));
const placeOf = extreme => values => Number.isNaN(extreme(values)) ? NaN : values.indexOf(extreme(values));

const ELEMENTWISE = {
  ...Object.fromEntries("sqrt exp log log2 log10 sin cos tan sinh cosh tanh floor ceil asin acos atan atan2 abs".split(" ").map(name => [name, Math[name]])),
  ...Object.fromEntries(Object.entries(RELATIONS).map(([name, test]) => [name, unlessUnknown(test)])),
  radians: a => a * Math.PI / 180, degrees: a => a * 180 / Math.PI, round: roundToEven,
  "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b, "/": (a, b) => a / b, "^": (a, b) => a ** b,
  "//": (a, b) => b ? Math.round((a - modulo(a, b)) / b) : a / b, "%": modulo,
  negative: a => -a, positive: a => a, not: unlessUnknown(a => !a),
  if: (test, one, other) => Number.isNaN(test) ? NaN : test ? one : other,
};
const REDUCTIONS = {
  min: leastOf, max: greatestOf, sum, mean: values => sum(values) / values.length,
  hypot: values => Math.sqrt(squares(values)), rms: values => Math.sqrt(squares(values) / values.length),
  count: values => sum(values.map(value => Math.sign(Math.abs(value)))), len: values => values.length,
  argmin: placeOf(leastOf), argmax: placeOf(greatestOf),
};
const OF_CURVES = {
  element: (vector, places) => places.map(place => Number.isInteger(place) ? vector.at(place) ?? NaN : NaN),
  integral: (xs, ys) => [xs.length === ys.length ? sum(xs.slice(1).map((x, k) => (x - xs[k]) * (ys[k + 1] + ys[k]))) / 2 : NaN],
  interp(wanted, xs, ys) {
    const low = leastOf(xs), high = greatestOf(xs);
    return wanted.map(x => {
      const nearest = clip(x, low, high);
      if (!(Math.abs(x - nearest) <= 1e-9 * (high - low))) return NaN;
      const end = clip(Math.max(xs.findIndex(own => own >= nearest), xs.findIndex(own => own <= nearest)), 1, xs.length - 1);
      const share = (nearest - xs[end - 1]) / (xs[end] - xs[end - 1]) || 0;
      return (1 - share) * ys[end - 1] + share * ys[end];
    });
  },
};

function applied(operation, given) {
  if (!["==", "!=", "if", "element", "vector"].includes(operation)) {
    given = given.map(own => own.some(value => typeof value === "string") ? own.map(value => typeof value === "string" ? NaN : value) : own);
  }
  if (operation === "vector") return given.flat();
  if (operation in OF_CURVES) return OF_CURVES[operation](...given);
  if (operation in REDUCTIONS) return [REDUCTIONS[operation](given.length > 1 ? given.flat() : given[0])];
  const length = Math.max(...given.map(own => own.length)), act = ELEMENTWISE[operation], found = [];
  if (given.some(own => own.length > 1 && own.length < length)) return [NaN];
  const [a, b, c] = given;
  for (let k = 0; k < length; k++) found.push(act(a[k % a.length], b?.[k % b.length], c?.[k % c.length]));
  return found;
}

/** `named` and `term` give the values of the leaves. */
function evaluate(node, named, term) {
  if (typeof node === "string") return [node];
  if (!Array.isArray(node)) return "name" in node ? named(node.name) : "term" in node ? term(node.term) : [Number(node.number)];
  const [operation, ...rest] = node, given = rest.map(own => evaluate(own, named, term));
  if (!operation.includes(" ")) return applied(operation, given);
  return operation.split(" ").reduce((holds, relation, k) => applied("*", [holds, applied(relation, given.slice(k, k + 2))]), [1]);
}
