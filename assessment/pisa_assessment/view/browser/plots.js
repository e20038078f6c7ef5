// The plots that plotly draws. Each takes a problem and the view's state, and redraws in place.

// SVG is crisp and needs no graphics card, but is slow with many points.
const MOST_SVG = 3000, SERIES = 8;
// Plotly's own toolbar has a button that uploads the data.
const CONFIG = { responsive: true, displayModeBar: false, showTips: false, doubleClick: "autosize" };
const colour = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const labelsOf = problem => [...new Set(problem.sources.map(source => source.label))];
const seriesOf = (problem, label) => `series-${labelsOf(problem).indexOf(label) % SERIES}`;
const STATE_COLOURS = ["series-0", "dominated", "infeasible", "bad", "outlier", "coarse", "incomplete", "outside"];

/** Plotly reads tags in its labels, so a user's text goes in as entities. It is wrapped, and never cut. */
function literal(text, width = 60) {
  const lines = text.match(new RegExp(`.{1,${width}}(?=\\s|$)|.{1,${width - 1}}_|.{1,${width}}`, "gu")) ?? [];
  return lines.map(line => line.trim().replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")).join("<br>");
}

const heading = column => column.name + (column.role === "objective" ? ` (${column.max ? "max" : "min"})` : "");

function layoutOf(more) {
  const family = getComputedStyle(document.body).fontFamily;
  return {
    font: { family, size: 12, color: colour("muted") }, margin: { l: 10, r: 14, t: 10, b: 10 }, showlegend: false, hovermode: "closest",
    paper_bgcolor: colour("card"), plot_bgcolor: colour("card"),
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("edge"), font: { family, size: 12, color: colour("ink") }, align: "left" }, ...more,
  };
}

/** Ticks are in full, or else as 2.5e-7, with as many digits as tell them apart. */
function axisOf(title, values, isLog = false, width = 40) {
  const [low, high] = extent(isLog ? values.filter(value => value > 0) : values), size = Math.max(Math.abs(low), Math.abs(high));
  const isPlain = !size || (size < 1e7 && (isLog ? low >= 1e-4 : size >= 1e-3));
  return {
    title: { text: literal(title, width), standoff: 10, font: { color: colour("ink") } }, type: isLog ? "log" : "linear", automargin: true, zeroline: false,
    tickformat: isPlain ? ",.14~r" : ".13~e", labelalias: { "0e+0": "0" }, tickangle: 0, ticklabelstandoff: 4,
    gridcolor: colour("grid"), linecolor: colour("edge"), showline: true,
    ...(isLog && high / low > 8 ? { dtick: high / low < 500 ? "D2" : Math.ceil(Math.log10(high / low) / 7) } : {}),
  };
}

function drawScatter(problem, view, rows) {
  const axes = ["x", "y", "z"].filter(axis => view.axes[axis] !== null), columns = axes.map(axis => columnOf(problem, view.axes[axis]));
  const is3d = axes.length === 3, plot = byId("scatter"), isLog = axes.map((axis, k) => view.logs[axis] && !columns[k].isText);
  plot.classList.toggle("three-axes", is3d);
  const type = is3d ? "scatter3d" : problem.state.length > MOST_SVG ? "scattergl" : "scatter";
  const known = rows.filter(row => columns.every(column => column.values[row] !== null));
  const visible = known.filter(row => columns.every((column, k) => !isLog[k] || column.values[row] > 0));
  fill(byId("omitted"), [[known.length - visible.length, "with a value of 0 or less, which a log axis cannot show"], [rows.length - known.length, "without a value on these axes"]]
    .map(([count, why]) => count && `Not drawn: ${counted(count, "design")} ${why}. `));
  const names = columns.map(column => literal(column.name));
  const trace = (name, own, marker, more) => ({
    type, name, mode: "markers", marker: is3d ? { ...marker, size: marker.size * 0.42, line: { width: 0 } } : marker, customdata: own,
    ...Object.fromEntries(axes.map((axis, k) => [axis, own.map(row => coded(columns[k], row))])), hoverinfo: "text",
    hovertext: own.map(row => [`<b>${literal(capitalised(nameOf(problem, row)))}</b> · ${name}`,
      ...columns.map((column, k) => `${names[k]}: ${column.isText ? literal(column.values[row]) : cellText(problem, column, row)}`)].join("<br>")), ...more,
  });
  const traces = [], quiet = { hoverinfo: "skip" }, isPooled = labelsOf(problem).length > 1;
  if (problem.trueFront && columns.every(column => column.role === "objective")) {
    const places = axes.map((axis, k) => [axis, problem.trueFront[problem.columns.indexOf(columns[k])]]);
    traces.push({ type, name: "true", mode: "markers", marker: { color: colour("edge"), size: is3d ? 2 : 4 }, ...Object.fromEntries(places), ...quiet });
  }
  for (const state of [COARSE, INCOMPLETE, OUTSIDE, INFEASIBLE, FAILED, OUTLIER, DOMINATED]) {
    const own = visible.filter(row => view.stateOf(row) === state), tint = colour(STATE_COLOURS[state]);
    const symbol = state === DOMINATED ? "circle" : state === INFEASIBLE || state === FAILED ? (is3d ? "diamond" : "x-thin") : "circle-open";
    const color = state === DOMINATED && isPooled ? own.map(row => colour(seriesOf(problem, sourceOf(problem, row).label))) : tint;
    const marker = { color, size: 6, symbol, opacity: color === tint ? 0.85 : 0.3, line: { color: tint, width: symbol === "circle" ? 0 : 1.3 } };
    if (own.length) traces.push(trace(stateNames(problem)[state], own, marker));
  }
  for (const label of labelsOf(problem)) {
    const own = visible.filter(row => view.stateOf(row) === FRONT && sourceOf(problem, row).label === label);
    const marker = { color: colour(seriesOf(problem, label)), size: own.length > 200 ? 6 : 10, line: { color: colour("card"), width: own.length > 200 ? 0 : 1 } };
    if (own.length) traces.push(trace(isPooled ? literal(label) : stateNames(problem)[FRONT], own, marker));
  }
  for (const [name, row, tint] of [["chosen", view.chosen, "chosen"], ["selected", view.selected, "ink"]]) {
    const ring = { symbol: "circle-open", size: name === "chosen" ? 20 : 16, color: colour(tint), line: { width: 2.5, color: colour(tint) } };
    if (visible.includes(row)) traces.push(trace(name, [row], is3d ? { ...ring, symbol: "diamond" } : ring, quiet));
  }
  // How many letters of a title fit along each axis.
  const widths = is3d ? [24, 24, 24] : [plot.clientWidth, plot.clientHeight].map(pixels => Math.max(Math.floor((pixels - 80) / 8), 16));
  const scales = Object.fromEntries(axes.map((axis, k) => {
    const column = columns[k], own = axisOf(heading(column), visible.map(row => column.values[row]), isLog[k], widths[k]);
    const levels = column.isText && { tickvals: [...column.levels.keys()], ticktext: column.levels.map(level => literal(level, 16)), range: [-0.5, column.levels.length - 0.5] };
    return [`${axis}axis`, { ...own, ...levels, ...(is3d && { nticks: 5, showbackground: false, showspikes: false, gridcolor: colour("edge"), tickfont: { size: 10 } }) }];
  }));
  const uirevision = JSON.stringify([view.problem, view.axes, view.logs]);
  if (!is3d && view.zoom?.for === uirevision) for (const axis of axes) scales[`${axis}axis`].range = [...view.zoom[axis]];
  // Plotly reports a turned camera only at some events, so it is asked.
  view.camera = plot._fullLayout?.scene?._scene?.getCamera() ?? view.camera;
  const scene = { ...scales, camera: view.camera ?? { eye: { x: 1.4, y: 1.4, z: 0.7 }, center: { z: -0.15 } }, aspectmode: "cube" };
  return Plotly.react(plot, traces, layoutOf({ uirevision, height: plot.clientHeight, ...(is3d ? { scene, margin: { l: 0, r: 0, t: 0, b: 0 } } : { ...scales, shapes: limitLines(problem, columns, visible) }) }), CONFIG);
}

/** A constraint's limits, where it is on an axis and they are in sight. */
function limitLines(problem, columns, rows) {
  return columns.flatMap((column, k) => {
    const [along, across] = k ? "yx" : "xy", [low, high] = extent(rows.map(row => column.values[row]));
    return (problem.sources[0].limits.get(column.name) ?? []).filter(limit => limit !== null && low <= limit && limit <= high).map(limit => ({
      type: "line", [`${along}0`]: limit, [`${along}1`]: limit, [`${across}ref`]: "paper", [`${across}0`]: 0, [`${across}1`]: 1, line: { color: colour("bad"), width: 1, dash: "dash" },
    }));
  });
}

const legend = () => ({ orientation: "h", x: 0, y: 1.02, yanchor: "bottom", itemclick: false, itemdoubleclick: false });

function drawFits(problem) {
  const panels = byId("fits");
  byId("fit-section").hidden = !problem.fits.length;
  if (panels.children.length !== problem.fits.length) fill(panels, problem.fits.map(() => make("div", "plot")));
  problem.fits.forEach(({ labels, logs, data, model, design }, place) => {
    const [xaxis, yaxis] = labels.map((label, k) => axisOf(label, data[k], logs[k], 28));
    Plotly.react(panels.children[place], [
      { name: "data", x: data[0], y: data[1], mode: "markers", marker: { color: colour("muted"), size: data[0].length < 500 ? 5 : 3 } },
      { name: literal(design), x: model[0], y: model[1], mode: "lines", line: { color: colour("series-0"), width: 2 } },
    ], layoutOf({ xaxis, yaxis, uirevision: problem.name, showlegend: true, legend: legend() }), CONFIG);
  });
}

function drawCurves(problem, sources) {
  const seen = new Set(), traces = sources.filter(source => source.curve.length).map(({ label, curve }) => ({
    x: curve.map(point => point[0]), y: curve.map(point => point[1]), mode: curve.length > 1 ? "lines" : "markers", hoverinfo: "x+y",
    name: literal(label), showlegend: !seen.has(label) && !!seen.add(label), line: { color: colour(seriesOf(problem, label)), shape: "hv", width: 2 },
  }));
  byId("curve-section").hidden = !traces.length;
  const values = traces.flatMap(trace => trace.y);
  const yaxis = isSingle(problem) ? axisOf(`${heading(problem.columns[0])}, ${problem.bestLabel}`, values, problem.isLogCurve, 28) : axisOf("hypervolume", values);
  return traces.length && Plotly.react("curve", traces, layoutOf({
    uirevision: problem.name, showlegend: seen.size > 1, legend: legend(),
    xaxis: { ...axisOf("evaluations", [1]), rangemode: "tozero" }, yaxis: { ...yaxis, hoverformat: ".5~g" },
  }), CONFIG);
}

function drawTimeline(problem, sources) {
  let lanes = 0;
  const bars = sources.flatMap(source => {
    const own = (source.timeline ?? []).map(([name, state, lane, start, seconds]) => ({ name, state, lane: lanes + lane + 1, start, seconds, source }));
    lanes = Math.max(lanes, ...own.map(bar => bar.lane));
    return own;
  });
  byId("timeline-section").hidden = !bars.length;
  if (!bars.length) return;
  const [, end] = extent(bars.map(bar => bar.start + bar.seconds));
  const [unit, size] = end > 7200 ? ["hours", 3600] : end > 300 ? ["minutes", 60] : ["seconds", 1];
  const tints = STATE_COLOURS.map(colour), color = bars.map(bar => bar.state ? tints[bar.state] : colour(seriesOf(problem, bar.source.label)));
  return Plotly.react("timeline", [{
    type: "bar", orientation: "h", width: 0.6, y: bars.map(bar => bar.lane), base: bars.map(bar => bar.start / size), x: bars.map(bar => bar.seconds / size),
    hoverinfo: "text", hovertext: bars.map(bar => `Design ${literal(bar.name)}, ${shown(bar.seconds, 3)} s`),
    // The outline keeps a very short evaluation visible.
    marker: { color, line: { width: 0.7, color: bars.map((bar, k) => bar.seconds > end / 200 ? colour("card") : color[k]) } },
  }], layoutOf({
    uirevision: problem.name, barmode: "overlay", xaxis: axisOf(unit, [1]),
    yaxis: { ...axisOf("worker", [1]), range: [lanes + 0.7, 0.3], dtick: Math.ceil(lanes / 8), fixedrange: true, showgrid: false },
  }), CONFIG);
}
