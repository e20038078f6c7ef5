"use strict";
// Choosing a design, as picking.py and limits.py do. The tests require the same answer.

const LEAST_BULGE = 0.02;
const RELATIONS = {
  "<=": (a, b) => a <= b, ">=": (a, b) => a >= b, "==": (a, b) => a === b,
  "!=": (a, b) => a !== b, "<": (a, b) => a < b, ">": (a, b) => a > b,
};

/** A test of a row; throws an Error that says how to mend the text. */
function parseLimit(text, columns) {
  const match = /^(.+?)\s*(<=|>=|==|!=|<|>)\s*(.*)$/.exec(text.trim());
  const isNumber = match && /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(match[3]);
  if (!match || !(isNumber || match[2] === "==" || match[2] === "!=")) {
    throw new Error(`Cannot read '${text}'; write NAME<=2.5, NAME>=2.5 or NAME==WORD.`);
  }
  const column = columns.find(c => c.name === match[1])
    ?? columns.find(c => c.name.toLowerCase() === match[1].toLowerCase());
  if (!column) throw new Error(`There is no '${match[1]}'.`);
  if (isNumber) {
    const holds = RELATIONS[match[2]], bound = Number(match[3]);
    return row => column.values[row] !== null && holds(Number(column.values[row]), bound);
  }
  const words = match[3].toLowerCase().split(",").map(word => word.trim());
  return row => words.includes(String(column.values[row] ?? "").toLowerCase()) === (match[2] === "==");
}

/** The places of the costs that no other dominates, in their order. */
function nondominated(costs) {
  const inOrder = (a, b) => {
    const k = costs[a].findIndex((value, k) => value !== costs[b][k]);
    return k < 0 ? 0 : costs[a][k] - costs[b][k];
  };
  const beats = (a, b) => a.every((value, k) => value <= b[k]) && a.some((value, k) => value < b[k]);
  const front = [];
  for (const place of [...costs.keys()].sort(inOrder)) {
    if (front.findLast(member => beats(costs[member], costs[place])) === undefined) front.push(place);
  }
  return front.sort((a, b) => a - b);
}

/** The place of the best of nondominated costs, and the words for how it was found. */
function choose(costs, weights) {
  if (costs[0].length === 1) return [0, "the best"];
  const ends = costs[0].map((_, k) => costs.reduce(
    ([low, high], row) => [Math.min(low, row[k] / 2), Math.max(high, row[k] / 2)], [Infinity, -Infinity]));
  const regret = costs.map(row => row.map((value, k) => (value / 2 - ends[k][0]) / (ends[k][1] - ends[k][0] || 1)));
  const total = regret.map(row => row.reduce((a, b) => a + b));
  const least = (first, second = first) => first.reduce((best, value, place) =>
    value < first[best] || (value === first[best] && second[place] < second[best]) ? place : best, 0);
  const worst = weights => regret.map(row => Math.max(...row.map((value, k) => value * weights[k])));
  if (weights) return [least(worst(weights), total), "the best fit to your weights"];
  const extremes = ends.map((_, k) => total[least(regret.map(row => row[k]))]);
  const knee = least(total), balanced = least(worst(ends.map(() => 1)), total);
  const bulges = total[knee] < Math.min(...extremes) - LEAST_BULGE;
  const isCorner = regret[knee].filter(value => value > LEAST_BULGE).length === 1;
  if (bulges && !(isCorner && total[balanced] > 1)) return [knee, "the knee"];
  return [balanced, "the most balanced design (this front has no knee)"];
}

function shellWord(word) {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
