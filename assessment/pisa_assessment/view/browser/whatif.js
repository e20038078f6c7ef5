// Sliders for the current design. All that they give is a prediction, and looks like one.

const SLIDER_STEPS = 1000, CURVE_POINTS = 21, MOST_CURVES = 12;
/** `changes` holds the values that the user has set, for the design that `key` names. */
const whatIf = { key: null, changes: new Map(), output: null, timer: 0 };

/** A slider's share of its way, from a value and back. The values are round, and on the steps. */
function scaleOf(cell) {
  if (cell.options) {
    const last = cell.options.length - 1;
    return { steps: last, share: value => cell.options.indexOf(value) / last, value: share => cell.options[Math.round(share * last)] };
  }
  const [to, from] = cell.isLog ? [Math.log, Math.exp] : [Number, Number], [low, high] = [cell.low, cell.high].map(to);
  const origin = cell.step ? cell.low : 0, count = cell.resolution && Math.floor((cell.high - cell.low) / cell.resolution + 1e-9);
  const top = cell.step ? cell.low + count * cell.step : cell.high;
  return {
    steps: count && !cell.isLog ? Math.min(count, SLIDER_STEPS) : SLIDER_STEPS,
    share: value => clip((to(value) - low) / (high - low), 0, 1),
    value(share) {
      const exact = from(low + share * (high - low)), width = cell.isLog ? exact * (high - low) : high - low;
      const step = cell.resolution || 10 ** Math.floor(Math.log10(width / SLIDER_STEPS));
      return Number(clip(origin + Math.round((exact - origin) / step) * step, cell.low, top).toPrecision(15));
    },
  };
}

/** A logged design as the surrogate takes it; null if it has a value that the problem no longer has. */
function designAt(problem, surrogate, row) {
  const design = new Map(surrogate.cells.map(({ name, options, isFixed, middle }) => {
    const value = columnOf(problem, name)?.values[row] ?? null;
    const allowed = options ?? (isFixed && [middle]);
    return [name, allowed && value !== null ? allowed.find(option => String(option) === String(value)) : value];
  }));
  return [...design.values()].includes(undefined) ? null : design;
}

function showWhatIf(problem, row, key) {
  const source = row === null ? null : sourceOf(problem, row), { surrogate: exported, noSurrogate } = source?.insight ?? {};
  const surrogate = exported && (source.surrogate ??= new Surrogate(exported)), logged = surrogate && designAt(problem, surrogate, row);
  const reason = noSurrogate ?? (surrogate ? "this design has a value that the problem no longer allows" : "there are many runs here; view one alone to get predictions");
  byId("whatif-section").hidden = !source?.isLog;
  byId("whatif").hidden = byId("whatif-tools").hidden = !logged;
  fill(byId("whatif-reason"), !logged && withCommands(sentence(reason)));
  clearTimeout(whatIf.timer);
  if (!logged) return;
  if (whatIf.key !== key) Object.assign(whatIf, { key, changes: new Map() });
  if (!surrogate.names.includes(whatIf.output)) whatIf.output = surrogate.names[0];
  const context = { problem, row, source, surrogate, logged };
  const update = () => {
    const design = surrogate.settled(new Map([...logged, ...whatIf.changes]));
    for (const slider of sliders) slider.show(design);
    showPrediction(context, design);
    clearTimeout(whatIf.timer);
    whatIf.timer = setTimeout(() => showResponses(context, design, sliders), 60);
  };
  const sliders = surrogate.free.map(cell => sliderFor(cell, logged.get(cell.name), update));
  keepingFocus(byId("sliders"), () => fill(byId("sliders"), sliders.map(slider => slider.element)));
  fill(byId("whatif-name"), nameOf(problem, row));
  setOptions(byId("response"), surrogate.names, surrogate.names.indexOf(whatIf.output));
  byId("response").onchange = () => { whatIf.output = surrogate.names[byId("response").selectedIndex]; update(); };
  byId("whatif-reset").onclick = () => { whatIf.changes.clear(); update(); };
  update();
}

function sliderFor(cell, logged, update) {
  const scale = scaleOf(cell), text = value => cell.labels?.[value] ?? (cell.options ? String(value) : shown(value, Math.max(5, digitsFor(value, (cell.high - cell.low) / 100))));
  const set = value => { value === logged ? whatIf.changes.delete(cell.name) : whatIf.changes.set(cell.name, value); update(); };
  const range = make("input", { type: "range", min: 0, max: scale.steps, ariaLabel: cell.name, focusKey: `range ${cell.name}` });
  range.oninput = () => set(scale.value(range.value / scale.steps));
  const box = make(cell.options ? "select" : "input", { ariaLabel: `value of ${cell.name}`, inputMode: "decimal", focusKey: `box ${cell.name}` });
  if (cell.options) setOptions(box, cell.options.map(text), 0);
  box.onchange = () => {
    if (cell.options) return set(cell.options[box.selectedIndex]);
    const typed = Number(box.value), step = cell.isWhole ? 1 : !cell.step && cell.resolution;
    const value = step ? Number((Math.round(typed / step) * step).toPrecision(15)) : typed;
    NUMBER.test(box.value.trim()) && Number.isFinite(value) && (value > 0 || !cell.isLog) ? set(value) : update();
  };
  const was = make("small"), curve = make("div", "response");
  const ends = make("div", "ends", [0, 1].map(share => make("span", {}, text(scale.value(share)))));
  const element = make("div", "slider", make("div", "top", make("span", "name", wrappable(cell.name), was), box), curve, range, ends);
  const show = design => {
    const value = design.get(cell.name), isChanged = value !== logged;
    element.hidden = value === null;
    if (value === null) return;
    element.classList.toggle("changed", isChanged);
    Object.assign(range, { value: Math.round(scale.share(value) * scale.steps), ariaValueText: text(value) });
    Object.assign(box, cell.options ? { selectedIndex: cell.options.indexOf(value) } : { value: isChanged ? String(value) : text(value) });
    fill(was, isChanged && logged !== null && ` was ${text(logged)}`);
  };
  return { cell, scale, element, curve, show };
}

/** By its ends, unless `text` would make them equal. */
const intervalText = ({ low, high }, text) => text(low) === text(high) ? `± ${shown(Number(((high - low) / 2).toPrecision(1)))}` : `${text(low)} to ${text(high)}`;

function showPrediction({ problem, row, source, surrogate, logged }, design) {
  const { outputs, feasibility } = surrogate.predict(design, surrogate.names, source.limits), accuracy = new Map(Object.entries(source.insight.accuracy));
  const lines = [...outputs].map(([name, found]) => {
    const column = columnOf(problem, name), limits = source.limits.get(name), digits = !found || found.isExact ? Math.max(column?.digits ?? 0, 5) : Math.min(digitsFor(found.mean, found.high - found.low), (column?.digits ?? 4) + 2);
    const text = value => shown(value, digits, limits), broken = found && limits ? [found.low, found.mean, found.high].map(end => breaks(end, limits)) : [];
    const [word] = accuracy.get(name) ?? [];
    return make("tr", {},
      make("th", { scope: "row" }, wrappable(name), limits && make("small", {}, ` ${limitText(limits)}`), word && word !== "good" && make("span", `tag ${word}`, `${word} fit`)),
      make("td", "number muted", column && shown(column.values[row], Math.max(digits, column.digits), limits)),
      make("td", `number predicted ${broken[1] ? "bad" : ""}`, found ? (found.isExact ? "" : "≈ ") + text(found.mean) : "–"),
      make("td", `number interval ${broken.includes(true) ? "bad" : "muted"}`, !found ? "unknown" : found.isExact ? "exact formula" : intervalText(found, text)));
  });
  const headings = ["", "Logged", "Predicted", "90% interval"].map(text => make("th", text ? "number" : "", text));
  fill(byId("predictions"), make("thead", {}, make("tr", {}, headings)), make("tbody", {}, lines));
  fill(byId("feasibility"), (source.limits.size || feasibility < 1) && [
    make("span", {}, "Predicted chance that it is feasible"), make("strong", feasibility < 0.5 ? "bad" : "", chance(feasibility)),
    make("div", "meter", make("i", { style: `width: ${100 * feasibility}%` }))]);
  const notes = [
    ...surrogate.cautions(design),
    !accuracy.size && [...outputs.values()].some(found => !found?.isExact) && "there are too few results to test the intervals",
    source.isNoisy && "the intervals are for a single result, with its noise",
    source.isStale && "the run goes on, and this surrogate lacks its latest results",
  ];
  fill(byId("cautions"), notes.map(note => note && make("p", "note", `${note}.`)));
  // A vector that has just been switched on has no elements to change one by one.
  const changed = surrogate.variables.flatMap(({ name, cells }) => {
    const own = cells.filter(cell => design.get(cell.name) !== null && design.get(cell.name) !== logged.get(cell.name));
    return own.length && logged.get(own[0].name) === null ? [`${name}=${cells.map(cell => design.get(cell.name)).join(" ")}`] : own.map(cell => `${cell.name}=${design.get(cell.name)}`);
  });
  byId("whatif-reset").disabled = !changed.length;
  const words = ["pisa", source.isByHand ? "predict" : "try", source.path, String(problem.id[row]), ...changed];
  fill(byId("try"), make("p", "caption", source.isByHand ? "The same in a terminal:" : `To evaluate it${changed.length ? "" : " again"}:`), commandBox(words));
}

/** As `responses` in explanation.py: one output along a variable, while the others stay. */
function responseAlong(surrogate, design, cell, output) {
  const scale = scaleOf(cell), values = new Set(Array.from({ length: CURVE_POINTS }, (_, k) => scale.value(k / (CURVE_POINTS - 1))));
  return [...values].flatMap(value => {
    const found = surrogate.predict(surrogate.settled(new Map(design).set(cell.name, value)), [output]).outputs.get(output);
    return found ? [{ value, share: scale.share(value), ...found }] : [];
  });
}

/** A curve at a time, so that the sliders stay quick. All share one scale, and so show what matters. */
function showResponses(context, design, sliders, curves = new Map()) {
  const { source, surrogate } = context, output = whatIf.output, effects = new Map(Object.entries(new Map(Object.entries(source.insight.effects)).get(output) ?? {}));
  const share = slider => effects.get(slider.cell.variable.name)?.[0] ?? 0;
  const next = sliders.filter(slider => !slider.element.hidden).sort((a, b) => share(b) - share(a)).slice(0, MOST_CURVES).find(slider => !curves.has(slider));
  if (next) {
    curves.set(next, responseAlong(surrogate, design, next.cell, output));
    whatIf.timer = setTimeout(() => showResponses(context, design, sliders, curves));
    return;
  }
  const here = surrogate.predict(design, [output]).outputs.get(output), every = [...curves.values()].flat();
  const [least, most] = extent([here?.low, here?.high, ...every.map(point => point.mean)]), [lowest, highest] = extent([here, ...every].flatMap(point => [point?.low, point?.high]));
  const [low, high] = [Math.max(lowest, least - (most - least) / 3), Math.min(highest, most + (most - least) / 3)];
  const x = share => `${100 * share}%`, y = value => clip(58 - 52 * (high > low ? (value - low) / (high - low) : 0.5), -1e3, 1e3);
  const limits = (source.limits.get(output) ?? []).filter(limit => limit !== null && low <= limit && limit <= high);
  for (const slider of sliders) {
    const points = curves.get(slider) ?? [], path = (own, end) => own.map(point => `${100 * point.share},${y(point[end])}`).join(" ");
    const marks = slider.cell.options
      ? points.flatMap(point => [
        svgElement("line", { class: "whisker", x1: x(point.share), x2: x(point.share), y1: y(point.low), y2: y(point.high) }),
        svgElement("circle", { class: "option", cx: x(point.share), cy: y(point.mean), r: 3 })])
      : svgElement("svg", { viewBox: "0 0 100 64", preserveAspectRatio: "none" },
        svgElement("polygon", { class: "band", points: `${path(points, "high")} ${path(points.toReversed(), "low")}` }),
        svgElement("polyline", { class: "mean", points: path(points, "mean") }));
    fill(slider.curve, points.length && svgElement("svg", { "aria-hidden": true }, marks,
      limits.map(limit => svgElement("line", { class: "limit", x1: 0, x2: "100%", y1: y(limit), y2: y(limit) })),
      here && svgElement("circle", { class: "here", cx: x(slider.scale.share(design.get(slider.cell.name))), cy: y(here.mean), r: 4 })));
  }
  const text = value => shown(value, digitsFor(value, high - low));
  fill(byId("response-scale"), every.length && `Each curve shows the predicted ${output} with its 90% interval, on one scale from ${text(low)} to ${text(high)}.${limits.length ? " The dashed line is its limit." : ""}`);
}
