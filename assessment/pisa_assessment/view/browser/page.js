// The page's state, and what is redrawn when it changes.

let data = JSON.parse(byId("data").textContent), problem, view;
/** The rows within the typed limits, those that pass the brushes too, and what can be chosen. */
let allowed = [], passing = [], limits = [], candidates = [];

const shownSources = () => problem.sources.filter(source => !view.hiddenSources.has(source.label));
const inHand = () => view.selected ?? view.chosen;
/** Names a design in a way that lasts through an update. */
const keyOf = row => JSON.stringify([sourceOf(problem, row).path, problem.id[row], problem.state[row] === COARSE]);

function openProblem(place) {
  problem = data.problems[place];
  const [first, second = first] = problem.columns.map(column => column.name), single = isSingle(problem);
  const [x, y] = single ? [second, first] : [first, second];
  document.body.classList.toggle("one", single);
  // With one objective, the progress matters more than the scatter plot.
  single ? byId("front-section").before(byId("curve-section")) : byId("timeline-section").before(byId("curve-section"));
  view = {
    problem: place, axes: { x, y, z: null }, zoom: null, camera: null, brushes: new Map(), weights: new Map(), sort: null, page: 0,
    logs: { y: single && problem.isLogCurve && problem.columns[0].values.every(value => value === null || value > 0) },
    hiddenStates: new Set([OUTLIER]), hiddenSources: new Set(), selected: null, chosen: null, front: new Set(), showsOthers: false,
    stateOf: row => problem.state[row] === FRONT && !view.front.has(row) ? DOMINATED : problem.state[row],
  };
  Object.assign(byId("limits"), { value: data.limits.join("\n"), placeholder: `${x} <= …` });
  for (const axis of "xyz") byId(`log-${axis}`).checked = !!view.logs[axis];
  fill(byId("weights"), objectivesOf(problem).map(weightSlider));
  return load();
}

function weightSlider(column) {
  const figure = make("output", {}, "1"), slider = make("input", { type: "range", min: 0, max: 5, step: 0.1, value: 1 });
  slider.oninput = () => {
    fill(figure, slider.value);
    view.weights.set(column.name, Number(slider.value));
    view.selected = null;
    showChoice();
  };
  return make("label", {}, make("span", {}, wrappable(column.name)), slider, figure);
}

/** What follows from the data alone, and then the rest. */
function load() {
  for (const column of problem.columns) {
    column.isText = column.values.some(value => typeof value === "string");
    column.isWhole = column.values.every(value => value === null || Number.isInteger(value));
    column.levels = column.isText ? [...new Set(column.values)].filter(value => value !== null).sort() : [];
    column.codes = new Map(column.levels.map((level, code) => [level, code]));
    const [low, high] = extent(column.values);
    column.digits = high > low ? Math.max(4, digitsFor(Math.max(high, -low), (high - low) / 10)) : 5;
  }
  for (const source of problem.sources) {
    Object.assign(source, { feasible: [], headings: new Map(source.headings), limits: new Map(Object.entries(source.constraints ?? {})) });
  }
  problem.isFeasible.forEach((isFeasible, row) => isFeasible && sourceOf(problem, row).feasible.push(row));
  const names = problem.columns.map(column => column.name), isUnnamed = problem.name === "problem";
  for (const axis of "xyz") if (!names.includes(view.axes[axis])) view.axes[axis] = axis === "z" ? null : names[0];
  fill(byId("title"), isUnnamed ? data.title : problem.name);
  fill(byId("subtitle"), [problem.sources.length === 1 && problem.sources[0].outlook && problem.sources[0].label, !isUnnamed && data.title !== problem.name && data.title].filter(Boolean).join(" · "));
  byId("problem").hidden = data.problems.length < 2;
  setOptions(byId("problem"), data.problems.map(own => own.name), view.problem);
  for (const axis of "xy") setOptions(byId(axis), names, names.indexOf(view.axes[axis]));
  setOptions(byId("z"), ["none", ...names], names.indexOf(view.axes.z) + 1);
  showStatus(problem);
  showFailures(problem);
  return showSources();
}

function showSources() {
  const sources = shownSources(), fronts = sources.flatMap(source => source.feasible.filter(row => problem.state[row] === FRONT));
  view.front = new Set(sources.length > 1 ? nondominated(problem, fronts) : fronts);
  if (view.selected !== null && !sources.includes(sourceOf(problem, view.selected))) view.selected = null;
  showFigures(problem, view, sources);
  showSwitches(problem, view, sources, showSources);
  drawFits(problem);
  drawCurves(problem, sources);
  drawTimeline(problem, sources);
  return filter();
}

function typedLimits() {
  const found = [], faults = [];
  for (const line of byId("limits").value.split("\n").filter(line => line.trim())) {
    try {
      found.push(parseLimit(line, problem));
    } catch (error) {
      faults.push(error.message);
    }
  }
  fill(byId("limit-error"), faults.length && `${faults.join(" ")} That line is not applied.`);
  return found;
}

function setBrush(column, brush) {
  brush ? view.brushes.set(column.name, brush) : view.brushes.delete(column.name);
  view.page = 0;
  filter();
}

function filter() {
  const typed = typedLimits(), brushed = problem.columns.filter(column => view.brushes.has(column.name));
  // In a live run, a column of numbers may become one of texts.
  for (const column of brushed) if (column.isText !== (typeof view.brushes.get(column.name)[0] === "string")) return setBrush(column, null);
  limits = [...typed, ...brushed.flatMap(column => limitsOfBrush(column, view.brushes.get(column.name)))];
  allowed = [...problem.state.keys()].filter(row =>
    !view.hiddenSources.has(sourceOf(problem, row).label) && !view.hiddenStates.has(view.stateOf(row)) && typed.every(limit => limit.holds(row)));
  passing = allowed.filter(row => limits.every(limit => limit.holds(row)));
  // Every brush is listed, so none filters unseen.
  fill(byId("brushes"), brushed.map(column => {
    const brush = view.brushes.get(column.name), text = column.isText ? brush.join(", ") : brush.map(end => shown(end, 15)).join(" to ");
    return make("button", { className: "chip", title: "Remove this range", onclick: () => setBrush(column, null) }, `${column.name}: ${text} ×`);
  }));
  candidates = pooledCandidates(problem, shownSources(), limits);
  sortRows(problem, view, passing);
  return showChoice();
}

function showChoice() {
  const weights = objectivesOf(problem).map(column => view.weights.get(column.name) ?? 1), sources = shownSources();
  const answer = candidates.length && weights.some(Boolean) ? choose(problem, candidates, weights) : null;
  view.chosen = answer?.row ?? null;
  if (!answer) {
    const isSample = sources.some(source => source.isSample), hasFeasible = sources.some(source => source.feasible.length);
    fill(byId("choice"), candidates.length ? "One weight must be above 0." : !sources.length ? "Every source is switched off."
      : hasFeasible ? `No feasible design${isSample ? " that the page holds" : ""} is within the limits.` : "No feasible design.");
    fill(byId("command"));
    return showSelection();
  }
  const source = sourceOf(problem, answer.row), yields = columnOf(problem, source.yieldColumn), percent = `${100 * source.wantedYield}%`;
  const { words, why } = pickCommand(problem, answer, limits, weights, sources.length > 1);
  const ofYield = yields && !limits.some(limit => limit.column === yields) && (yields.values[answer.row] >= source.wantedYield
    ? ` Only designs with a predicted yield of ${percent} or more count.` : ` No design has a predicted yield of ${percent}, so this has the highest.`);
  fill(byId("choice"), make("strong", {}, capitalised(nameOf(problem, answer.row))), sources.length > 1 && ` of ${source.label}`,
    isSingle(problem) ? " is the best." : candidates.length > 1 ? ` is ${answer.method} of ${whole(candidates.length)} candidates.` : " is the only candidate.",
    candidates.length > 1 && answer.remark, ofYield);
  fill(byId("command"), why && make("p", "caption", withCommands(why)), words && commandBox(words));
  return showSelection();
}

function showSelection() {
  const row = inHand(), sources = [...(row === null ? [] : [sourceOf(problem, row)]), ...shownSources()];
  showDesign(problem, view, row, () => select(null));
  showWhatIf(problem, row, row === null ? null : keyOf(row));
  showEffects(problem, sources.find(source => source.insight.effects));
  showTable(problem, view, passing, select);
  drawParallel(problem, view, allowed, passing, setBrush);
  return drawScatter(problem, view, passing);
}

function select(row) {
  view.selected = row;
  showSelection();
}

function zoomToFront() {
  const rows = passing.filter(row => view.front.has(row) || row === view.chosen), ranges = {};
  for (const axis of "xy") {
    const column = columnOf(problem, view.axes[axis]), scaled = view.logs[axis] ? Math.log10 : Number;
    const [low, high] = extent(rows.map(row => scaled(column.values[row]))), margin = 0.06 * (high - low || Math.abs(high) || 1);
    if (low <= high) ranges[`${axis}axis.range`] = [low - margin, high + margin];
  }
  Plotly.relayout("scatter", ranges);
}

function listen() {
  const scatter = byId("scatter");
  // Redrawing inside plotly's own click handler would fire it again in three dimensions.
  scatter.on("plotly_click", ({ points: [{ customdata: row }] }) => row !== undefined && row !== view.selected && setTimeout(() => select(row)));
  scatter.on("plotly_relayout", () => {
    const { xaxis, yaxis, uirevision } = scatter.layout;
    view.zoom = xaxis?.autorange === false ? { for: uirevision, x: [...xaxis.range], y: [...yaxis.range] } : null;
  });
  for (const axis of "xyz") {
    byId(axis).onchange = byId(`log-${axis}`).onchange = () => {
      view.axes[axis] = problem.columns[byId(axis).selectedIndex - (axis === "z")]?.name ?? null;
      view.logs[axis] = byId(`log-${axis}`).checked;
      byId("zoom").disabled = byId("unzoom").disabled = view.axes.z !== null;
      drawScatter(problem, view, passing);
    };
  }
  byId("problem").onchange = () => openProblem(byId("problem").selectedIndex);
  byId("limits").oninput = () => { view.selected = null; filter(); };
  byId("zoom").onclick = zoomToFront;
  byId("unzoom").onclick = () => Plotly.relayout(scatter, { "xaxis.autorange": true, "yaxis.autorange": true });
  byId("save").onclick = () => Plotly.downloadImage(scatter, { filename: "designs", format: "png", scale: 2, width: scatter.clientWidth, height: scatter.clientHeight });
  byId("theme").onclick = () => { setTheme(document.documentElement.dataset.theme !== "dark"); showSources(); };
  prefersDark.onchange = () => { setTheme(prefersDark.matches); showSources(); };
  addEventListener("resize", () => drawParallel(problem, view, allowed, passing, setBrush));
}

function takeIn(fresh) {
  const selected = view.selected === null ? null : keyOf(view.selected), shape = own => JSON.stringify([own.name, objectivesOf(own).map(heading)]);
  const place = fresh.problems.findIndex(own => shape(own) === shape(problem));
  data = fresh;
  if (place < 0) return openProblem(0);
  [problem, view.problem] = [data.problems[place], place];
  view.selected = selected && ([...problem.state.keys()].find(row => keyOf(row) === selected) ?? null);
  return load();
}

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const setTheme = isDark => { document.documentElement.dataset.theme = isDark ? "dark" : "light"; };

setTheme(prefersDark.matches);
Object.assign(connection, { isLive: data.live, states: data.states ?? {} });
openProblem(0).then(() => {
  listen();
  document.body.dataset.ready = "true";
  if (data.live) follow(data.version, takeIn, () => showStatus(problem));
});
