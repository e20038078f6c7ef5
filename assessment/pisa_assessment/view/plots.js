// The plots. Each takes a problem and the view's state, and redraws in place.

const [FRONT, DOMINATED, INFEASIBLE, FAILED, OUTLIER, COARSE] = [0, 1, 2, 3, 4, 5];
const isSingle = problem => problem.columns[1]?.role !== "objective";
const stateNames = problem => [...(isSingle(problem) ? ["best", "feasible"] : ["front", "dominated"]), "infeasible", "failed", "outlier", "coarse"];
const STATE_COLOURS = [null, "#a9b0b8", "#e3a893", "#c4302b", "#8c6bb1", "#9cc9c2"];
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255"];
// SVG is crisp and needs no graphics card, but is slow with many points.
const MOST_SVG = 3000, MOST_LINES = 3000, MOST_AXES = 24;
const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const LAYOUT = { font: { family: "system-ui, sans-serif", size: 13 }, margin: { l: 60, r: 15, t: 25, b: 45 } };

/** Plotly reads tags in its labels, so a user's text goes in as entities. */
function literal(text, longest = 40) {
  const short = text.length > longest ? `${text.slice(0, longest - 1)}…` : text;
  return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function heading(column, longest) {
  return literal(column.name, longest) + (column.role === "objective" ? ` (${column.max ? "max" : "min"})` : "");
}

function shown(value) {
  if (typeof value !== "number" || Number.isInteger(value) && Math.abs(value) < 1e9) return String(value ?? "");
  const rounded = Number(value.toPrecision(5)), size = Math.abs(rounded);
  return size < 1e-3 || size >= 1e9 ? rounded.toExponential() : String(rounded);
}

function labelsOf(problem) {
  return [...new Set(problem.runs.map(run => run.label))];
}

function colourOf(problem, label) {
  return COLOURS[labelsOf(problem).indexOf(label) % COLOURS.length];
}

function drawScatter(problem, view, rows) {
  const axes = ["x", "y", "z"].filter(axis => view.axes[axis] !== null);
  const columns = axes.map(axis => problem.columns.find(column => column.name === view.axes[axis]));
  const solid = axes.length === 3, labels = labelsOf(problem);
  const type = solid ? "scatter3d" : problem.state.length > MOST_SVG ? "scattergl" : "scatter";
  const cell = (column, row) => column.isText ? literal(column.values[row] ?? "") : column.values[row];
  const trace = (name, own, marker, more) => ({
    type, name, mode: "markers", marker: solid ? { ...marker, size: marker.size * 0.55 } : marker,
    ...Object.fromEntries(axes.map((axis, k) => [axis, own.map(row => cell(columns[k], row))])),
    customdata: own, text: own.map(row => literal(String(problem.id[row] ?? "given"))),
    hovertemplate: `design %{text}<br>${axes.map(axis => `${axis}: %{${axis}}`).join("<br>")}`, ...more,
  });
  const traces = [];
  if (problem.trueFront && columns.every(column => column.role === "objective")) {
    traces.push({
      type, name: `true ${stateNames(problem)[FRONT]}`, mode: "markers", hoverinfo: "skip", marker: { color: "#dcdcdc", size: solid ? 2 : 9 },
      ...Object.fromEntries(axes.map((axis, k) => [axis, problem.trueFront[problem.columns.indexOf(columns[k])]])),
    });
  }
  for (const state of [COARSE, INFEASIBLE, DOMINATED, FAILED, OUTLIER]) {
    const own = rows.filter(row => problem.state[row] === state && columns.every(c => c.values[row] !== null));
    const symbol = state === DOMINATED ? "circle" : state === COARSE ? "circle-open" : solid ? "diamond" : "x";
    if (own.length) traces.push(trace(stateNames(problem)[state], own, { color: STATE_COLOURS[state], size: 6, opacity: 0.7, symbol }));
  }
  for (const label of labels) {
    const own = rows.filter(row => problem.state[row] === FRONT && problem.runs[problem.run[row]].label === label);
    const marker = { color: colourOf(problem, label), size: own.length > 500 ? 5 : 8 };
    if (own.length) traces.push(trace(labels.length > 1 ? literal(label) : stateNames(problem)[FRONT], own, marker));
  }
  const ring = (symbol, size, color) => ({ symbol, size, color, line: { width: 2.5, color } });
  const quiet = { hoverinfo: "skip", hovertemplate: null };
  if (view.chosen !== null) traces.push(trace("chosen", [view.chosen], ring("diamond-open", 18, "#111"), quiet));
  if (view.selected !== null) traces.push(trace("selected", [view.selected], ring("circle-open", 18, "#e69f00"), quiet));
  const scales = Object.fromEntries(axes.map((axis, k) => [`${axis}axis`, {
    title: { text: heading(columns[k]) }, zeroline: false, automargin: !solid, exponentformat: "e",
    type: columns[k].isText ? "category" : view.logs[axis] ? "log" : "linear",
  }]));
  const uirevision = JSON.stringify([view.problem, view.axes, view.logs]);
  if (!solid && view.zoom?.for === uirevision) for (const axis of axes) scales[`${axis}axis`].range = [...view.zoom[axis]];
  const camera = { eye: { x: 1.5, y: 1.5, z: 0.9 } };
  return Plotly.react("scatter", traces, {
    ...LAYOUT, ...(solid ? { scene: { ...scales, camera, aspectmode: "cube" }, margin: { l: 0, r: 0, t: 25, b: 0 } } : scales),
    uirevision, hovermode: "closest", showlegend: true,
    legend: { orientation: "h", y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
  }, CONFIG);
}

/** Objectives, and as many variables as fit, the weightiest first. */
function parallelColumns(problem) {
  const weight = column => Math.max(0, ...problem.importance.map(found => found?.shares[column.name] ?? 0));
  const usable = problem.columns.filter(column => column.role === "variable" && column.levels.length <= 30);
  const objectives = problem.columns.filter(column => column.role === "objective");
  const kept = [...usable].sort((a, b) => weight(b) - weight(a)).slice(0, Math.max(MOST_AXES - objectives.length, 4));
  const violation = problem.columns.filter(column => column.name === "violation");
  return [...objectives, ...usable.filter(column => kept.includes(column)), ...violation];
}

function coded(column, row) {
  return column.isText ? column.levels.indexOf(column.values[row]) : column.values[row];
}

/** Draws `rows`, which the ranges have not filtered: plotly dims the lines outside them. */
function drawParallel(problem, view, rows) {
  const columns = parallelColumns(problem), labels = labelsOf(problem);
  const complete = rows.filter(row => columns.every(c => c.role !== "objective" || c.values[row] !== null));
  const sample = (own, most) => own.filter((_, k) => k % Math.ceil(own.length / most) === 0);
  const lines = [false, true].flatMap(isFront =>
    sample(complete.filter(row => (problem.state[row] === FRONT) === isFront), MOST_LINES / 2));
  const shades = [STATE_COLOURS[INFEASIBLE], "#ccd1d6", ...labels.map(label => colourOf(problem, label))];
  const shade = row => problem.state[row] === FRONT ? 2 + labels.indexOf(problem.runs[problem.run[row]].label)
    : Number(problem.state[row] !== INFEASIBLE);
  const dimensions = columns.map((column, place) => ({
    name: String(place), label: heading(column, 16), values: lines.map(row => coded(column, row)),
    constraintrange: view.ranges.get(column.name)?.map(range => [...range]),
    ...(column.isText ? { tickvals: [...column.levels.keys()], ticktext: column.levels.map(level => literal(level, 14)) } : { tickformat: ".4~g" }),
  }));
  const element = document.getElementById("parallel");
  element.style.minWidth = `${columns.length * 4.2 + 5}rem`;
  const line = { color: lines.map(shade), cmin: 0, cmax: shades.length - 1, colorscale: shades.map((c, k) => [k / (shades.length - 1), c]) };
  const trace = { type: "parcoords", dimensions, line, labelfont: { size: 13 }, rangefont: { size: 1, color: "#fff" }, unselected: { line: { color: "#eee", opacity: 0.4 } } };
  const layout = { ...LAYOUT, margin: { l: 65, r: 65, t: 50, b: 15 } };
  const omitted = problem.columns.filter(c => c.role === "variable").length - columns.filter(c => c.role === "variable").length;
  document.getElementById("parallel-caption").textContent = "Drag along an axis to keep a range; every view follows."
    + (lines.length < complete.length ? ` ${lines.length.toLocaleString("en")} of the lines are drawn.` : "")
    + (omitted ? ` ${omitted} variables have no axis.` : "");
  return Plotly.react(element, lines.length ? [trace] : [], layout, { ...CONFIG, displayModeBar: false });
}

function scale(isLog) {
  return { type: isLog ? "log" : "linear", exponentformat: "e", minexponent: 5, zeroline: false, automargin: true };
}

function drawFits(problem) {
  const panels = document.getElementById("fits");
  document.getElementById("fit-section").hidden = !problem.fits.length;
  if (panels.children.length !== problem.fits.length) panels.replaceChildren(...problem.fits.map(() => document.createElement("div")));
  problem.fits.forEach(({ labels, logs, data, model, design }, place) => {
    const [xaxis, yaxis] = labels.map((label, k) => ({ title: { text: literal(label) }, ...scale(logs[k]) }));
    Plotly.react(panels.children[place], [
      { name: "data", x: data[0], y: data[1], mode: "markers", marker: { color: "#444", size: data[0].length < 500 ? 5 : 3 } },
      { name: literal(design, 80), x: model[0], y: model[1], mode: "lines", line: { color: COLOURS[0] } },
    ], { ...LAYOUT, xaxis, yaxis, uirevision: problem.name, legend: { orientation: "h", y: 1, yanchor: "bottom" } }, CONFIG);
  });
}

function drawCurves(problem) {
  const seen = new Set();
  const traces = problem.runs.filter(run => run.curve.length).map(run => ({
    x: run.curve.map(point => point[0]), y: run.curve.map(point => point[1]), mode: "lines",
    name: literal(run.label), legendgroup: run.label, showlegend: !seen.has(run.label) && !!seen.add(run.label),
    line: { color: colourOf(problem, run.label), shape: "hv" },
  }));
  document.getElementById("curve-section").hidden = !traces.length;
  const yaxis = isSingle(problem)
    ? { title: { text: `${heading(problem.columns[0], 24)}<br>${problem.bestLabel}` }, ...scale(problem.isLogCurve) }
    : { title: { text: "hypervolume" }, rangemode: "tozero" };
  return traces.length && Plotly.react("curve", traces, {
    ...LAYOUT, uirevision: problem.name, showlegend: seen.size > 1, legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { title: { text: "evaluations" }, rangemode: "tozero" }, yaxis,
  }, CONFIG);
}

function drawTimeline(problem, rows) {
  document.getElementById("timeline-section").hidden = !problem.timeline.length;
  if (!problem.timeline.length) return;
  const [end, lanes] = problem.timeline.reduce(([e, l], bar) => [Math.max(e, bar[2] + bar[3]), Math.max(l, bar[1] + 1)], [0, 1]);
  const [unit, size] = end > 7200 ? ["hours", 3600] : end > 300 ? ["minutes", 60] : ["seconds", 1];
  const wanted = new Set(rows), bars = problem.timeline.filter(bar => wanted.has(bar[0]));
  const latest = bars.sort((a, b) => a[2] - b[2]).slice(-1000);
  const colour = row => STATE_COLOURS[problem.state[row]] ?? colourOf(problem, problem.runs[problem.run[row]].label);
  return Plotly.react("timeline", [{
    type: "bar", orientation: "h", width: 0.7, customdata: latest.map(bar => bar[0]), y: latest.map(bar => bar[1] + 1),
    base: latest.map(bar => bar[2] / size), x: latest.map(bar => bar[3] / size), hoverinfo: "text",
    hovertext: latest.map(bar => `design ${problem.id[bar[0]]}, ${shown(bar[3])} s`),
    // The outline keeps a very short evaluation visible.
    marker: { color: latest.map(bar => colour(bar[0])), line: { width: 0.5, color: latest.map(bar => bar[3] > end / 200 ? "#fff" : colour(bar[0])) } },
  }], {
    ...LAYOUT, uirevision: problem.name, barmode: "overlay", hovermode: "closest",
    xaxis: { title: { text: unit + (latest.length < bars.length ? " (the last 1,000 evaluations)" : "") } },
    yaxis: { title: { text: "worker" }, range: [lanes + 0.6, 0.4], dtick: Math.ceil(lanes / 8), fixedrange: true },
  }, CONFIG);
}
