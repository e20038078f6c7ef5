// The card of the current design: the one that was clicked, or else the chosen one.

function showDesign(problem, view, row, onBack) {
  if (row === null) return fill(byId("design"), make("h2", {}, "No design is chosen"), make("p", "caption", "Click a point, or a row of the table, to see its values."));
  const source = sourceOf(problem, row), state = view.stateOf(row), { error, folder, measured } = problem.remarks[row] ?? {};
  const value = column => make("span", { className: "value", title: String(column.values[row]) }, cellText(problem, column, row));
  const line = (column, remark, bar) => make("div", "entry", make("span", "name", wrappable(column.name), remark), value(column), bar);
  const group = (title, roles, entry = line) => {
    const columns = problem.columns.filter(column => roles.includes(column.role) && column.values[row] !== null);
    return columns.length && [make("h3", {}, title), columns.map(column => entry(column))];
  };
  const objective = column => {
    const [low, high] = extent([...view.front].map(own => column.values[own])), share = (column.values[row] - low) / (high - low);
    const bar = high > low && make("div", "track", make("small", {}, shown(low, column.digits)),
      make("div", {}, make("i", { className: share < 0 || share > 1 ? "beyond" : "", style: `left: ${100 * clip(share, 0, 1)}%` })), make("small", {}, shown(high, column.digits)));
    return line(column, make("small", {}, column.max ? " max" : " min"), bar && Object.assign(bar, { title: "Its place in the front's range" }));
  };
  const constraint = column => {
    const limits = source.limits.get(column.name), own = Number(column.values[row]);
    if (!limits || Number.isNaN(own)) return line(column);
    const nearest = limits.filter(limit => limit !== null).sort((a, b) => Math.abs(a - own) - Math.abs(b - own))[0], isBroken = breaks(own, limits);
    const gap = nearest ? `${shown(100 * Math.abs(own / nearest - 1), 2)}%` : shown(Math.abs(own), 2);
    const verdict = make("small", `verdict ${isBroken ? "bad" : "good"}`, isBroken ? `broken by ${gap}` : own === nearest ? "on the limit" : `${gap} to spare`);
    return line(column, make("small", {}, ` ${limitText(limits)}`), verdict);
  };
  const id = String(problem.id[row]), holding = state !== COARSE && source.insight.holding?.[id];
  const predicted = columnOf(problem, source.yieldColumn)?.values[row] ?? null;
  const canMeasure = source.samples && problem.isFeasible[row] && !source.isByHand;
  const others = group("Other values", ["output", "mean", "other"]);
  fill(byId("design"),
    make("div", "head", make("h2", { id: "design-title" }, capitalised(nameOf(problem, row))),
      row === view.chosen && make("span", "tag chosen", "chosen"), make("span", `tag state-${state}`, stateNames(problem)[state]),
      view.selected !== null && view.chosen !== null && row !== view.chosen && make("button", { className: "quiet", onclick: onBack }, "Back to the chosen")),
    problem.sources.length > 1 && make("p", "caption", source.path),
    error && make("p", "note", error),
    state === COARSE && make("p", "note", "These values come from a coarse model."),
    group(isSingle(problem) ? "Objective" : "Objectives", ["objective"], objective),
    group("Variables", ["variable"]),
    group("Constraints", ["constraint"], constraint),
    (predicted !== null || measured || canMeasure) && [make("h3", {}, "Yield within the tolerances"), make("div", { id: "yield" },
      predicted !== null && make("div", "entry", make("span", "name", "Predicted", make("small", {}, " by the surrogate")), make("span", "value predicted", chance(predicted))),
      measured ? make("p", {}, `Measured: ${measured}.`)
        : canMeasure && [make("p", "caption", "To measure it:"), commandBox(["pisa", "try", source.path, id, "--samples", String(source.samples)])])],
    holding?.length && [make("h3", {}, "What holds it back, as predicted"), make("ul", {}, holding.map(text => make("li", {}, `${text}.`)))],
    (others || folder) && make("details", { open: view.showsOthers, ontoggle: event => { view.showsOthers = event.target.open; } },
      make("summary", {}, "Other values"), others && others[1], folder && make("p", "caption", `Folder: ${folder}`)),
    source.isLog && [make("h3", {}, "Its printable report"), commandBox(["pisa", "report", source.path, id])]);
}
