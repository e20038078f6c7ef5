"use strict";
// Words, numbers and elements. Users' text only ever becomes textContent.

const [FRONT, DOMINATED, INFEASIBLE, FAILED, OUTLIER, COARSE, INCOMPLETE, OUTSIDE] = [0, 1, 2, 3, 4, 5, 6, 7];
const byId = id => document.getElementById(id);
const objectivesOf = problem => problem.columns.filter(column => column.role === "objective");
const isSingle = problem => problem.columns[1]?.role !== "objective";
const sourceOf = (problem, row) => problem.sources[problem.source[row]];
const columnOf = (problem, name) => problem.columns.find(column => column.name === name);
const stateNames = problem => [
  ...(isSingle(problem) ? ["best", "feasible"] : ["front", "dominated"]),
  "infeasible", "failed", "outlier", "coarse", "incomplete", "out of range",
];

/** Children may be texts, elements or false. */
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), typeof properties === "string" ? { className: properties } : properties);
  return fill(element, ...children);
}

function fill(element, ...children) {
  element.replaceChildren(...children.flat(2).filter(Boolean));
  return element;
}

/** A name that may be wrapped after its underscores, rather than in the middle of a word. */
const wrappable = name => name.split(/(?<=_)/).flatMap((part, place) => place ? [make("wbr"), part] : [part]);

/** A message, with its `pisa` commands set as code. */
const withCommands = text => text.split(/`(pisa [^`]*)`/).map((part, place) => place % 2 ? make("code", {}, part) : part);

function svgElement(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return fill(element, ...children);
}

/** Leaves an open list alone unless its entries have changed. */
function setOptions(select, names, place) {
  if (JSON.stringify([...select.options].map(option => option.textContent)) !== JSON.stringify(names)) {
    fill(select, names.map(name => make("option", {}, name)));
  }
  select.selectedIndex = place;
}

/** Redraws something without losing the keyboard's place in it, which elements mark by `focusKey`. */
function keepingFocus(parent, redraw) {
  const key = parent.contains(document.activeElement) ? document.activeElement.focusKey : undefined;
  redraw();
  if (key !== undefined) [...parent.querySelectorAll("*")].find(element => element.focusKey === key)?.focus({ preventScroll: true });
}

/** Double quotes suit every shell, unless the word holds what only a POSIX shell's single ones keep. */
function quoted(word) {
  if (/^[\w+=:./-]+$/.test(word)) return word;
  if (!/["$`!\\]/.test(word)) return `"${word}"`;
  return navigator.platform.startsWith("Win") ? `"${word.replaceAll('"', '""')}"` : `'${word.replaceAll("'", "'\\''")}'`;
}

function commandBox(words) {
  const text = words.map(quoted).join(" ");
  // Each word is kept whole, since a browser would break a line inside "--limit".
  const code = make("code", {}, words.map((word, place) => [place && " ", make("span", {}, quoted(word))])), button = make("button", "quiet", "Copy");
  button.onclick = async () => {
    getSelection().selectAllChildren(code);
    button.textContent = await navigator.clipboard?.writeText(text).then(() => "Copied", () => null) ?? "Selected";
  };
  return make("div", "command", code, button);
}

const whole = count => count.toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const capitalised = text => text[0].toUpperCase() + text.slice(1);
const sentence = text => `${capitalised(text)}.`;
const clip = (value, low, high) => Math.min(Math.max(value, low), high);
/** A prediction is never certain. */
const chance = share => share > 0.99 ? "over 99%" : share < 0.01 ? "under 1%" : `${Math.floor(100 * share + 1e-9)}%`;

function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

/** To so many digits, or more where rounding would carry it onto or across one of `limits`. */
function shown(value, digits = 4, limits = []) {
  if (typeof value !== "number") return value ?? "";
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value), isPlain = !size || (size >= 1e-4 && size < 1e6);
  if (isPlain && size >= 1) digits = Math.max(digits, Math.floor(Math.log10(size)) + 1);
  const rounded = () => Number(value.toPrecision(digits));
  while (digits < 17 && limits.some(limit => limit !== null && Math.sign(rounded() - limit) !== Math.sign(value - limit))) digits++;
  return isPlain ? String(rounded()) : rounded().toExponential().replace("e+", "e");
}

/** Enough to show something of this width beside the value. */
const digitsFor = (value, width) => width > 0 ? Math.floor(clip(Math.log10(Math.abs(value) / width + 1) + 2.5, 3, 15)) : 6;

function cellText(problem, column, row) {
  const value = column.values[row];
  if (column.role === "yield" && value !== null) return chance(value);
  return shown(value, column.digits, sourceOf(problem, row).limits.get(column.name));
}

/** As "design 12"; a table without ids has only lines. */
const nameOf = (problem, row) => `${sourceOf(problem, row).noun} ${problem.id[row] ?? "(given)"}`;

function limitText([least, most]) {
  return least === null ? `≤ ${shown(most, 10)}` : most === null ? `≥ ${shown(least, 10)}` : `${shown(least, 10)} to ${shown(most, 10)}`;
}

const breaks = (value, [least, most]) =>
  (least !== null && least - value > 1e-15 * Math.abs(least)) || (most !== null && value - most > 1e-15 * Math.abs(most));

/** About `count` round numbers between two ends. */
function ticksOf(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = [1, 2, 5, 10].map(factor => factor * power).find(size => (high - low) / size <= count + 0.5);
  if (!(high > low && step)) return [low];
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(15)));
}
