// Parallel axes: lines on a canvas, and axes of plain elements, so that any name wraps and no WebGL is needed.

const MOST_LINES = 3000, MOST_AXES = 24, MOST_LEVELS = 30;
// In pixels: an axis, the room above it, and the way from its foot to the place of missing values.
const AXIS_HEIGHT = 250, AXIS_TOP = 10, MISSING_GAP = 26;

const coded = (column, row) => column.isText && column.values[row] !== null ? column.codes.get(column.values[row]) : column.values[row];

/** Objectives, constraints, whatever is brushed, and as many variables as fit, the weightiest first. */
function parallelColumns(problem, view) {
  const effects = problem.sources.flatMap(source => Object.values(source.insight.effects ?? {}));
  const weight = column => Math.max(0, ...effects.map(own => own[column.of ?? column.name]?.[0] ?? 0));
  const ofRole = role => problem.columns.filter(column => column.role === role && column.levels.length <= MOST_LEVELS && column.values.some(value => value !== null));
  const goals = [...ofRole("objective"), ...ofRole("constraint").slice(0, MOST_AXES / 2), ...ofRole("yield")];
  const kept = ofRole("variable").sort((a, b) => weight(b) - weight(a)).slice(0, Math.max(MOST_AXES - goals.length, 4));
  return [...goals, ...ofRole("variable").filter(column => kept.includes(column) || view.brushes.has(column.name))];
}

/** From a coded value to the pixels from the top, and back. */
function axisScale(column, rows) {
  const [low, high] = column.isText ? [-0.4, column.levels.length - 0.6] : column.role === "yield" ? [0, 1] : extent(rows.map(row => column.values[row]));
  const y = value => AXIS_TOP + (value === null ? AXIS_HEIGHT + MISSING_GAP : AXIS_HEIGHT * (high > low ? (high - value) / (high - low) : 0.5));
  return { low, high, y, value: pixels => high - (high - low) * clip((pixels - AXIS_TOP) / AXIS_HEIGHT, 0, 1) };
}

/** Draws `rows`, and dims those that are not `passing`. `onBrush` takes a column and its brush, or null. */
function drawParallel(problem, view, rows, passing, onBrush) {
  const columns = parallelColumns(problem, view), scales = columns.map(column => axisScale(column, rows)), element = byId("parallel");
  const sample = own => own.filter((_, k) => k % Math.ceil(2 * own.length / MOST_LINES) === 0);
  const lines = [false, true].flatMap(isFront => sample(rows.filter(row => (view.stateOf(row) === FRONT) === isFront)));
  const canvas = make("canvas"), height = AXIS_TOP + AXIS_HEIGHT + MISSING_GAP + 10;
  element.style.cssText = `grid-template-columns: repeat(${columns.length || 1}, minmax(6.5rem, 1fr)); min-width: ${6.5 * columns.length}rem; --height: ${height}px`;
  fill(element, canvas,
    columns.map(column => make("div", `label ${column.role}`, wrappable(column.name), make("small", {}, column.role === "objective" ? (column.max ? "maximise" : "minimise") : column.role === "yield" ? "prediction" : column.role))),
    columns.map((column, k) => axisElement(problem, view, column, scales[k], rows.some(row => column.values[row] === null), onBrush)));
  const width = element.clientWidth, ratio = Math.min(devicePixelRatio, 16000 / width);
  const pen = Object.assign(canvas, { width: width * ratio, height: height * ratio }).getContext("2d", { willReadFrequently: true }), tints = new Map(), isKept = new Set(passing);
  pen.scale(ratio, ratio);
  pen.lineJoin = "round";
  const stroke = (row, tint, globalAlpha, lineWidth) => {
    if (!tints.has(tint)) tints.set(tint, colour(tint));
    Object.assign(pen, { strokeStyle: tints.get(tint), globalAlpha, lineWidth }).beginPath();
    columns.forEach((column, k) => pen.lineTo((k + 0.5) * width / columns.length, scales[k].y(coded(column, row))));
    pen.stroke();
  };
  const alpha = clip(5 / Math.sqrt(lines.length), 0.1, 0.5);
  for (const row of lines) if (!isKept.has(row)) stroke(row, "dominated", alpha / 4, 1);
  for (const row of lines.filter(row => isKept.has(row))) {
    const state = view.stateOf(row);
    state === FRONT ? stroke(row, seriesOf(problem, sourceOf(problem, row).label), 1.6 * alpha, 1.3) : stroke(row, STATE_COLOURS[state], 0.8 * alpha, 1);
  }
  for (const [row, tint] of [[view.chosen, "chosen"], [view.selected, "ink"]]) if (rows.includes(row)) stroke(row, tint, 1, 2.5);
  const omitted = problem.columns.filter(column => ["variable", "constraint"].includes(column.role) && !columns.includes(column)).length;
  fill(byId("parallel-caption"), "Drag along an axis to keep a range, and click it to let go.",
    lines.length < rows.length && ` ${whole(lines.length)} of the lines are drawn.`, omitted && ` No axis for ${counted(omitted, "more column")}.`);
}

function axisElement(problem, view, column, scale, hasGaps, onBrush) {
  const at = (name, pixels, text) => make("span", { className: name, style: `top: ${pixels}px` }, text), { low, high } = scale;
  const numbers = low <= high ? ticksOf(low, high, 5).filter(value => !column.isWhole || Number.isInteger(value)) : [];
  const ticks = column.isText ? [...column.levels.entries()] : numbers.map(value => [value, shown(value, 15)]);
  const limits = (problem.sources[0].limits.get(column.name) ?? []).filter(limit => !column.isText && limit !== null && low <= limit && limit <= high);
  const band = make("i", { className: "brush", hidden: true }), brush = view.brushes.get(column.name);
  const cover = ends => {
    const [top, bottom] = extent(ends.map(end => clip(end, AXIS_TOP, AXIS_TOP + AXIS_HEIGHT)));
    Object.assign(band, { hidden: false, style: `top: ${top - 2}px; height: ${bottom - top + 4}px` });
  };
  if (brush) cover((column.isText ? brush.map(level => column.codes.get(level)) : brush).map(scale.y));
  const axis = make("div", "axis", make("i", { className: "rule", style: `top: ${AXIS_TOP}px; height: ${AXIS_HEIGHT}px` }), band,
    ticks.map(([value, text]) => at(column.isText ? "tick level" : "tick", scale.y(value), text)), limits.map(limit => at("bound", scale.y(limit), "limit")), hasGaps && at("tick missing", scale.y(null), "no value"));
  axis.onpointerdown = first => {
    const pixels = event => event.clientY - axis.getBoundingClientRect().top, start = pixels(first);
    axis.setPointerCapture(first.pointerId);
    axis.onpointermove = event => cover([start, pixels(event)]);
    axis.onpointercancel = () => onBrush(column, brush);
    axis.onpointerup = event => {
      const [from, to] = extent([start, pixels(event)].map(scale.value));
      // Outwards to round numbers, which are then the very limits that apply.
      const step = 10 ** Math.floor(Math.log10((high - low) / 100)), round = (value, way) => Number((way(value / step) * step).toPrecision(15));
      const kept = column.isText ? column.levels.filter((_, code) => from <= code && code <= to) : [round(from, Math.floor), round(to, Math.ceil)];
      onBrush(column, Math.abs(pixels(event) - start) > 3 && high > low && kept.length ? kept : null);
    };
  };
  return axis;
}
