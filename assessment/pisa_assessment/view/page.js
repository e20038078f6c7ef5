// The page's state, and everything on it that is no plot. Users' text only ever becomes textContent.

const PAGE_ROWS = 15, POLL_MS = 1000;
const byId = id => document.getElementById(id);
let data = JSON.parse(byId("data").textContent), problem, view;
/** The rows that pass every filter, in the table's order. */
let passing = [];
/** The parallel axes take seconds without a graphics card, so they wait until they are in sight. */
const parallel = { inSight: false, dueRows: null };

function make(tag, text = "", more = {}, children = []) {
  const element = Object.assign(document.createElement(tag), { textContent: text }, more);
  element.append(...children);
  return element;
}

const objectives = () => problem.columns.filter(column => column.role === "objective");
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
/** Names a design in a way that lasts through an update. */
const keyOf = row => JSON.stringify([problem.runs[problem.run[row]].path, problem.id[row] ?? objectives().map(c => c.values[row])]);

function openProblem(place) {
  problem = data.problems[place];
  const names = [...objectives(), ...problem.columns].map(column => column.name);
  const [first, second = first] = new Set(names), single = isSingle(problem);
  const [x, y] = single ? [second, first] : [first, second];
  document.body.classList.toggle("one", single);
  // With one objective, the progress matters more than the scatter plot.
  byId(single ? "front-section" : "timeline-section").before(byId("curve-section"));
  view = {
    problem: place, axes: { x, y, z: null }, logs: {}, zoom: null, ranges: new Map(), weights: new Map(),
    states: new Set([FRONT, DOMINATED, INFEASIBLE, FAILED, COARSE]), sort: null, page: 0, selected: null, chosen: null,
  };
  byId("limits").value = "";
  byId("limits").placeholder = `${x}<=…`;
  view.logs.y = single && problem.isLogCurve && problem.columns[0].values.every(value => value === null || value > 0);
  for (const axis of "xyz") byId(`log-${axis}`).checked = !!view.logs[axis];
  byId("weights").replaceChildren(...objectives().map(weightSlider));
  return load();
}

function weightSlider(column) {
  const figure = make("span", "1"), slider = make("input", "", { type: "range", min: 0, max: 5, step: 0.1, value: 1 });
  slider.oninput = () => {
    figure.textContent = slider.value;
    view.weights.set(column.name, Number(slider.value));
    view.selected = null;
    filter();
  };
  return make("label", "", { title: column.name }, [make("span", column.name), slider, figure]);
}

/** Everything that depends on the data alone, and then the rest. */
function load() {
  for (const column of problem.columns) {
    column.isText = column.values.some(value => typeof value === "string");
    column.levels = column.isText ? [...new Set(column.values)].filter(value => value !== null).sort() : [];
  }
  const counts = stateNames(problem).map((_, state) => problem.runs.reduce((sum, run) => sum + run.counts[state], 0));
  const found = isSingle(problem) ? `${(counts[FRONT] + counts[DOMINATED]).toLocaleString("en")} feasible` : `${counts[FRONT].toLocaleString("en")} on the front`;
  const total = counts.reduce((a, b) => a + b), feasible = counts[FRONT] ? found : "none is feasible, and the table begins with the least violating";
  byId("title").textContent = data.title;
  byId("summary").textContent = `${counted(total, "design")}${problem.runs.length > 1 ? ` of ${problem.runs.length} runs` : ""}; ${feasible}.`;
  byId("notes").replaceChildren(...problem.notes.map(note => make("p", `Note: ${note}.`, { className: "note" })));
  byId("problem-label").hidden = data.problems.length < 2;
  options(byId("problem"), data.problems.map(own => own.name), view.problem);
  const names = problem.columns.map(column => column.name);
  for (const axis of "xy") options(byId(axis), names, names.indexOf(view.axes[axis]));
  options(byId("z"), ["none", ...names], names.indexOf(view.axes.z) + 1);
  byId("states").replaceChildren(...stateNames(problem).flatMap((name, state) => counts[state] ? [stateBox(name, state, counts[state])] : []));
  showImportance();
  byId("failures-section").hidden = !problem.failures.length;
  byId("failures").replaceChildren(...problem.failures.map(([reason, count]) =>
    make("tr", "", {}, [make("th", count.toLocaleString("en")), make("td", reason)])));
  drawFits(problem);
  drawCurves(problem);
  return filter(true);
}

/** Leaves an open list alone unless its entries have changed. */
function options(select, names, place) {
  if (JSON.stringify([...select.options].map(option => option.textContent)) !== JSON.stringify(names)) {
    select.replaceChildren(...names.map(name => make("option", name)));
  }
  select.selectedIndex = place;
}

function stateBox(name, state, count) {
  const box = make("input", "", { type: "checkbox", checked: view.states.has(state), id: `state-${name}` });
  box.onchange = () => {
    view.states[box.checked ? "add" : "delete"](state);
    filter(true);
  };
  return make("label", "", {}, [box, ` ${name} (${count.toLocaleString("en")})`]);
}

function showImportance() {
  const words = { good: "Trust: good.", fair: "Trust: fair; take only large shares as real.", poor: "Trust: poor; draw no conclusion." };
  const panels = objectives().flatMap((column, k) => {
    const found = problem.importance[k];
    if (!found) return [];
    const bars = Object.entries(found.shares).sort((a, b) => b[1] - a[1]).slice(0, 8).filter(([, share], place) => place < 3 || share >= 0.005).flatMap(([name, share]) =>
      [make("span", name, { title: name }), make("div", "", { style: `width: ${100 * share}%` }), make("span", `${Math.round(100 * share)}%`)]);
    const verdict = `${words[found.trust]} A simple model of ${counted(found.designs, "design")} predicts ${Math.round(100 * found.explained)}% of the variation.`;
    return [make("div", "", {}, [make("h3", column.name), make("div", "", { className: `bars ${found.trust}` }, bars), make("p", verdict, { className: "caption" })])];
  });
  byId("importance-section").hidden = !panels.length;
  byId("importance").replaceChildren(...panels);
}

/** The limits that can be read, as [text, test]. */
function typedLimits() {
  const limits = [], faults = [];
  for (const line of byId("limits").value.split("\n").filter(line => line.trim())) {
    try {
      limits.push([line.trim(), parseLimit(line, problem.columns)]);
    } catch (error) {
      faults.push(error.message);
    }
  }
  Object.assign(byId("limit-error"), { hidden: !faults.length, textContent: faults.join(" ") });
  return limits;
}

function filter(redrawLines = false) {
  const limits = typedLimits(), every = [...problem.state.keys()];
  const ranges = problem.columns.filter(column => view.ranges.has(column.name)).map(column => [column, view.ranges.get(column.name)]);
  const isWithin = row => ranges.every(([column, own]) => column.values[row] !== null && own.some(([low, high]) => low <= coded(column, row) && coded(column, row) <= high));
  const allowed = every.filter(row => limits.every(([, holds]) => holds(row)));
  const visible = allowed.filter(row => view.states.has(problem.state[row]));
  passing = visible.filter(isWithin);
  byId("clear").hidden = !ranges.length;
  showChoice(allowed.filter(isWithin), limits.map(([text]) => text), ranges);
  sortRows();
  showSelection();
  if (redrawLines) parallel.dueRows = visible;
  return Promise.all([drawScatter(problem, view, passing), drawTimeline(problem, passing), drawDueLines()]);
}

async function drawDueLines() {
  const rows = parallel.dueRows;
  if (!parallel.inSight || !rows) return;
  parallel.dueRows = null;
  const plot = await drawParallel(problem, view, rows);
  plot.removeAllListeners("plotly_restyle");
  plot.on("plotly_restyle", followBrush);
}

function followBrush() {
  const columns = parallelColumns(problem);
  view.ranges = new Map(byId("parallel").data[0].dimensions.flatMap(({ name, constraintrange: given }) =>
    given?.length ? [[columns[name].name, Array.isArray(given[0]) ? given : [given]]] : []));
  view.page = 0;
  filter();
}

function showChoice(rows, limits, ranges) {
  const runs = problem.runs, own = objectives(), isNarrowed = limits.length || ranges.length;
  // Within limits, a table's dominated row may be the best; of a run only the front is offered.
  const mayCount = row => problem.state[row] === FRONT || (problem.state[row] === DOMINATED && isNarrowed && !runs[problem.run[row]].isLog);
  let candidates = rows.filter(mayCount);
  const costsOf = row => own.map(column => column.max ? -column.values[row] : column.values[row]);
  if (runs.length > 1 || (isNarrowed && !runs[0].isLog)) candidates = nondominated(candidates.map(costsOf)).map(place => candidates[place]);
  // A run's tables are sorted by the objectives, and of equals the first is chosen.
  if (runs[0].isLog) candidates.sort((a, b) => own.map(column => column.values[a] - column.values[b]).find(Boolean) ?? 0);
  const weights = own.map(column => view.weights.get(column.name) ?? 1), isWeighted = weights.some(weight => weight !== 1);
  view.chosen = null;
  byId("command").textContent = "";
  if (!candidates.length || !weights.some(Boolean)) {
    byId("choice").textContent = candidates.length ? "One weight must be above 0." : `No feasible design${isNarrowed ? " is within the limits and ranges" : ""}.`;
    return;
  }
  const [place, method] = choose(candidates.map(costsOf), isWeighted && weights);
  view.chosen = candidates[place];
  const opening = isSingle(problem) ? "Design" : `Of ${counted(candidates.length, "candidate")}, design`;
  byId("choice").textContent = `${opening} ${problem.id[view.chosen] ?? "(given)"} is ${method}.`;
  if (runs.length > 1 || ranges.some(([column, own]) => own.length > 1 && !column.isText)) return;
  const brushed = ranges.flatMap(([column, own]) => column.isText
    ? [`${column.name}==${column.levels.filter((_, code) => own.some(([low, high]) => low <= code && code <= high))}`]
    : [`${column.name}>=${own[0][0]}`, `${column.name}<=${own[0][1]}`]);
  const flags = [
    ...own.flatMap((column, k) => weights[k] === 1 ? [] : ["--weight", `${column.name}=${weights[k]}`]),
    ...[...limits, ...brushed].flatMap(limit => ["--limit", limit]),
  ];
  byId("command").textContent = ["pisa", "pick", runs[0].path, ...data.flags, ...flags].map(shellWord).join(" ");
}

function tableColumns() {
  const derived = (name, value) => ({ name, value });
  return [
    derived("id", row => problem.id[row]),
    ...(problem.runs.length > 1 ? [derived("run", row => problem.runs[problem.run[row]].path)] : []),
    derived("state", row => stateNames(problem)[problem.state[row]]),
    ...problem.columns.map(column => derived(column.name, row => column.values[row])),
    ...(problem.failures.length ? [derived("error", row => problem.error[row])] : []),
  ];
}

function sortRows() {
  const violation = problem.columns.find(column => column.name === "violation")?.values ?? [];
  const first = objectives()[0].values, column = view.sort && tableColumns()[view.sort.place];
  const order = (a, b, sign = 1) => a === b ? 0 : a === null ? 1 : b === null ? -1 : a < b ? -sign : sign;
  passing.sort(column ? (a, b) => order(column.value(a), column.value(b), view.sort.sign)
    : (a, b) => problem.state[a] - problem.state[b] || order(violation[a], violation[b]) || order(first[a], first[b], isSingle(problem) && objectives()[0].max ? -1 : 1));
}

function showSelection() {
  const columns = tableColumns(), row = view.selected ?? view.chosen;
  view.page = Math.max(0, Math.min(view.page, Math.ceil(passing.length / PAGE_ROWS) - 1));
  const start = view.page * PAGE_ROWS, rows = passing.slice(start, start + PAGE_ROWS);
  const kind = column => ({ className: rows.some(row => typeof column.value(row) === "number") ? "number" : "" });
  const head = columns.map((column, place) => {
    const sign = view.sort?.place === place ? view.sort.sign : 0;
    const onclick = () => {
      Object.assign(view, { sort: { place, sign: sign === 1 ? -1 : 1 }, page: 0 });
      sortRows();
      showSelection();
    };
    return make("th", "", kind(column), [make("button", column.name + ["", " ▲", " ▼"].at(sign), { onclick })]);
  });
  const body = rows.map(own => make("tr", "", { className: own === row ? "selected" : "", onclick: () => select(own) },
    columns.map(column => make("td", shown(column.value(own)), kind(column)))));
  byId("table").replaceChildren(make("thead", "", {}, [make("tr", "", {}, head)]), make("tbody", "", {}, body));
  byId("count").textContent = `${passing.length ? start + 1 : 0} to ${start + rows.length} of ${counted(passing.length, "design")}`;
  byId("previous").disabled = !start;
  byId("next").disabled = start + PAGE_ROWS >= passing.length;
  byId("detail-title").textContent = row === null ? "" : `${view.selected === null ? "Chosen" : "Selected"}: design ${problem.id[row] ?? "(given)"}`;
  const entries = row === null ? [] : [...columns.slice(1).map(column => [column.name, column.value(row)]), ["folder", problem.folder[row]]];
  byId("detail").replaceChildren(...entries.filter(([, value]) => value !== null).map(([name, value]) =>
    make("tr", "", {}, [make("th", name), make("td", String(value))])));
}

function select(row) {
  view.selected = row;
  showSelection();
  // Redrawing inside plotly's own click handler would fire it again in three dimensions.
  setTimeout(() => drawScatter(problem, view, passing));
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run text that starts like a formula.
  return `"${(/^'*[=+\-@\t\r]/.test(value) ? "'" : "") + value.replaceAll('"', '""')}"`;
}

function download() {
  const columns = tableColumns();
  const lines = [columns.map(column => column.name), ...passing.map(row => columns.map(column => column.value(row)))];
  const blob = new Blob(["\ufeff", ...lines.map(cells => `${cells.map(csvCell).join(",")}\n`)], { type: "text/csv" });
  make("a", "", { href: URL.createObjectURL(blob), download: "designs.csv" }).click();
}

function zoomToFront() {
  const front = passing.filter(row => problem.state[row] === FRONT), ranges = {};
  for (const axis of "xy") {
    const column = problem.columns.find(own => own.name === view.axes[axis]);
    const values = front.map(row => view.logs[axis] ? Math.log10(column.values[row]) : column.values[row]).filter(Number.isFinite);
    const low = values.reduce((a, b) => Math.min(a, b), Infinity), high = values.reduce((a, b) => Math.max(a, b), -Infinity);
    const margin = 0.06 * (high - low || Math.abs(high) || 1);
    if (values.length) ranges[`${axis}axis.range`] = [low - margin, high + margin];
  }
  Plotly.relayout("scatter", ranges);
}

function listen() {
  const scatter = byId("scatter");
  const onClick = event => {
    const row = event.points[0].customdata;
    if (row !== undefined && row !== view.selected) select(row);
  };
  scatter.on("plotly_click", onClick);
  scatter.on("plotly_relayout", () => {
    const { xaxis, yaxis, uirevision } = scatter.layout;
    view.zoom = xaxis?.autorange === false ? { for: uirevision, x: [...xaxis.range], y: [...yaxis.range] } : null;
  });
  Plotly.react("timeline", byId("timeline").data ?? [], byId("timeline").layout ?? {}, CONFIG).then(plot => plot.on("plotly_click", onClick));
  new IntersectionObserver(entries => {
    parallel.inSight = entries.at(-1).isIntersecting;
    drawDueLines();
  }, { rootMargin: "0px 0px -20% 0px" }).observe(byId("parallel"));
  for (const axis of "xyz") {
    byId(axis).onchange = byId(`log-${axis}`).onchange = () => {
      view.axes[axis] = problem.columns[byId(axis).selectedIndex - (axis === "z")]?.name ?? null;
      view.logs[axis] = byId(`log-${axis}`).checked;
      byId("zoom").disabled = view.axes.z !== null;
      drawScatter(problem, view, passing);
    };
  }
  byId("problem").onchange = () => openProblem(byId("problem").selectedIndex);
  byId("limits").oninput = () => { view.selected = null; filter(true); };
  byId("clear").onclick = () => { view.ranges.clear(); filter(true); };
  byId("previous").onclick = () => { view.page -= 1; showSelection(); };
  byId("next").onclick = () => { view.page += 1; showSelection(); };
  byId("download").onclick = download;
  byId("zoom").onclick = zoomToFront;
}

async function follow() {
  let isDragging = false;
  for (const [name, value] of [["pointerdown", true], ["pointerup", false], ["pointercancel", false]]) {
    addEventListener(name, () => { isDragging = value; }, true);
  }
  for (;;) {
    await new Promise(resolve => setTimeout(resolve, POLL_MS));
    let fresh = null;
    try {
      if (await (await fetch("/version")).text() !== data.version) fresh = await (await fetch("/data")).json();
    } catch {
      byId("title").textContent = `${data.title} (no longer live)`;
      return;
    }
    if (!fresh || isDragging) continue;
    const selected = view.selected === null ? null : keyOf(view.selected);
    const place = fresh.problems.findIndex(own => own.name === problem.name);
    data = fresh;
    if (place < 0) {
      await openProblem(0);
      continue;
    }
    [problem, view.problem] = [data.problems[place], place];
    view.selected = selected && ([...problem.state.keys()].find(row => keyOf(row) === selected) ?? null);
    await load();
  }
}

openProblem(0).then(() => {
  listen();
  document.body.dataset.ready = "true";
  if (data.live) follow();
});
