// Choosing a design, as candidates.py, picking.py and limits.py do. The tests require the same answer.

const LEAST_BULGE = 0.02;
const RELATIONS = {
  "<=": (a, b) => a <= b, ">=": (a, b) => a >= b, "==": (a, b) => a === b,
  "!=": (a, b) => a !== b, "<": (a, b) => a < b, ">": (a, b) => a > b,
};
const LIMIT = /^(.+?)\s*(<=|>=|==|!=|<|>)\s*(.*)$/, NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** The designs' numbers, as a column that a limit can name. */
const idColumn = problem => ({ name: "id", values: problem.id, isText: problem.id.some(id => typeof id === "string") });

/** By its name; else in any letter case; else without its unit. */
function findColumn(problem, name) {
  const columns = [...problem.columns, ...(problem.sources.some(source => source.noun === "design") ? [idColumn(problem)] : [])];
  const named = fits => columns.filter(own => fits(own.name)), wanted = name.toLowerCase();
  const found = [named(own => own === name), named(own => own.toLowerCase() === wanted), named(own => own.toLowerCase().replace(/\s*(\(.*\)|\[.*\])$/, "") === wanted)].find(own => own.length);
  return found?.length === 1 ? found[0] : undefined;
}

/** The words that name a cell, as in "d==6,8" and "ribbed!=true". */
function spellings(cell) {
  const number = NUMBER.test(cell) ? Number(cell) : null;
  return [String(cell).toLowerCase(), ...(number === null ? [] : [String(number), Number.isInteger(number) && `${number}.0`, ["false", "true"][number]])];
}

/** Its column, its condition as text, and its test of a row. An Error says how to mend the text. */
function parseLimit(text, problem) {
  const [, name, relation, bound] = LIMIT.exec(text.trim()) ?? [], isNumber = NUMBER.test(bound);
  if (!name || !(isNumber || relation === "==" || relation === "!=")) {
    throw new Error(`Cannot read '${text}'; write NAME<=2.5, NAME>=2.5 or NAME==WORD.`);
  }
  const column = findColumn(problem, name), words = bound.toLowerCase().split(",").map(word => word.trim());
  if (!column) throw new Error(`There is no '${name}'.`);
  if (!isNumber && !column.isText && !words.every(word => /^(-?\d+(\.\d+)?|true|false)$/.test(word))) {
    throw new Error(`'${column.name}' holds numbers, so compare it with one.`);
  }
  const meets = !isNumber ? cell => spellings(cell).some(word => words.includes(word)) === (relation === "==")
    : cell => typeof cell === "number" || NUMBER.test(cell) ? RELATIONS[relation](Number(cell), Number(bound)) : cell !== "" && relation === "!=";
  // In a table, `pisa pick` compares words with cells that may hold a unit or a decimal comma.
  const needsLog = !isNumber && column.values.some(value => NUMBER.test(value));
  return { column, condition: relation + bound, isNumber, needsLog, holds: row => meets(column.values[row] ?? "") };
}

const costsOf = (problem, rows) => {
  const columns = objectivesOf(problem);
  return rows.map(row => columns.map(column => column.max ? -column.values[row] : column.values[row]));
};

function inOrder(one, other) {
  for (let k = 0; k < one.length; k++) if (one[k] !== other[k]) return one[k] < other[k] ? -1 : 1;
  return 0;
}

/** The rows that no other of them dominates, in their order. Those that are `isSure` need no test. */
function nondominated(problem, rows, isSure = () => false) {
  const costs = costsOf(problem, rows), front = [];
  const beats = (one, other) => {
    for (let k = 1; k < one.length; k++) if (one[k] > other[k]) return false;
    return inOrder(one, other) < 0;
  };
  const isBeaten = own => own.length < 3 ? front.length && beats(costs[front.at(-1)], own)
    : front.findLast(member => beats(costs[member], own)) !== undefined;
  for (const place of [...costs.keys()].sort((a, b) => inOrder(costs[a], costs[b]))) {
    if (isSure(rows[place]) || !isBeaten(costs[place])) front.push(place);
  }
  return front.sort((a, b) => a - b).map(place => rows[place]);
}

/** Of one source's feasible rows within the limits: the front that `pisa pick` ranks, in its order. */
function candidatesOf(problem, source, limits) {
  let rows = source.feasible.filter(row => limits.every(limit => limit.holds(row)));
  const prefer = isWanted => rows.some(isWanted) && (rows = rows.filter(isWanted));
  const isOnFront = row => problem.isOnOwnFront[row], yields = columnOf(problem, source.yieldColumn);
  prefer(row => problem.state[row] !== OUTLIER);
  if (yields && !limits.some(limit => limit.column === yields) && !prefer(row => yields.values[row] >= source.wantedYield)) {
    const [, highest] = extent(rows.map(row => yields.values[row] ?? 0));
    prefer(row => yields.values[row] === highest);
  }
  if (source.isNoisy || !(limits.length || yields || source.hasOutliers)) prefer(isOnFront);
  rows = nondominated(problem, rows, isOnFront);
  const columns = objectivesOf(problem), valuesOf = row => columns.map(column => column.values[row]);
  return source.isLog ? rows.sort((a, b) => inOrder(valuesOf(a), valuesOf(b))) : rows;
}

/** The same for several sources together. */
function pooledCandidates(problem, sources, limits) {
  const rows = sources.flatMap(source => candidatesOf(problem, source, limits));
  if (sources.length < 2) return rows;
  const isSound = row => {
    const source = sourceOf(problem, row), yields = columnOf(problem, source.yieldColumn);
    return problem.state[row] !== OUTLIER && (!yields || limits.some(limit => limit.column === yields) || yields.values[row] >= source.wantedYield);
  };
  return nondominated(problem, rows.some(isSound) ? rows.filter(isSound) : rows);
}

/** The best of nondominated rows, and how it was found. `isTied` if the order of a sum may have decided. */
function choose(problem, rows, weights) {
  const costs = costsOf(problem, rows);
  if (costs[0].length === 1) return { row: rows[0], method: "the best" };
  const ends = costs[0].map((_, k) => extent(costs.map(own => own[k] / 2)));
  const regret = costs.map(own => own.map((value, k) => (value / 2 - ends[k][0]) / (ends[k][1] - ends[k][0] || 1)));
  const total = regret.map(own => own.reduce((a, b) => a + b));
  const least = (first, second = first) => first.reduce((best, value, place) =>
    value < first[best] || (value === first[best] && second[place] < second[best]) ? place : best, 0);
  const worst = weights => regret.map(own => Math.max(...own.map((value, k) => value * weights[k])));
  const answer = (place, method) => ({
    row: rows[place], method,
    isTied: ends.length > 2 && total.some((sum, k) => Math.abs(sum - total[place]) < 1e-12 && inOrder(costs[k], costs[place])),
  });
  if (weights.some(weight => weight !== 1)) return answer(least(worst(weights), total), "the best fit to your weights");
  const extremes = ends.map((_, k) => total[least(regret.map(own => own[k]))]);
  const knee = least(total), balanced = least(worst(weights), total);
  const bulges = total[knee] < Math.min(...extremes) - LEAST_BULGE;
  const isCorner = regret[knee].filter(value => value > LEAST_BULGE).length === 1;
  if (bulges && !(isCorner && total[balanced] > 1)) return answer(knee, "the knee");
  return { ...answer(balanced, "the most balanced"), remark: " This front has no knee." };
}
