// What the page says of a problem as a whole: its figures, its notes, what matters, and what failed.

const MOST_EFFECTS = 12;

/** By state. Of several sources' fronts, only what no other beats is on the front. */
function stateCounts(problem, view, sources) {
  const counts = stateNames(problem).map((_, state) => sum(sources.map(source => source.counts[state])));
  return counts.with(FRONT, view.front.size).with(DOMINATED, counts[DOMINATED] + counts[FRONT] - view.front.size);
}

function showFigures(problem, view, sources) {
  const counts = stateCounts(problem, view, sources), [best] = view.front, [objective] = problem.columns;
  const figure = (label, value, more) => make("div", "figure", make("dt", {}, label), make("dd", {}, value, more));
  const { spent, budget } = (sources.length === 1 && sources[0].outlook) || {};
  fill(byId("figures"),
    figure("Designs", whole(sum(counts) - counts[COARSE]), sources.length > 1 && make("small", {}, ` from ${sources.length} sources`)),
    isSingle(problem) ? figure(`Best ${objective.name}`, best === undefined ? "none" : cellText(problem, objective, best)) : figure("On the front", whole(counts[FRONT])),
    figure("Feasible", whole(counts[FRONT] + counts[DOMINATED])),
    counts[COARSE] && figure("Coarse results", whole(counts[COARSE])),
    figure("Failed", whole(counts[FAILED])),
    budget && figure("Evaluations", whole(spent), [make("small", {}, ` of ${whole(budget)}`), make("div", "meter", make("i", { style: `width: ${Math.min(100, 100 * spent / budget)}%` }))]));
  byId("notes-box").hidden = !problem.notes.length;
  fill(byId("notes-title"), `${counted(problem.notes.length, "note")} on the data`);
  fill(byId("notes"), problem.notes.map(note => make("li", {}, withCommands(`${note}.`))));
}

/** The legend, whose entries switch states and sources on and off. */
function showSwitches(problem, view, sources, onChange) {
  const toggle = (off, key, tint, text, count) => {
    const box = make("input", { type: "checkbox", checked: !off.has(key), focusKey: key, onchange: () => { off[box.checked ? "delete" : "add"](key); onChange(); } });
    return make("label", { className: "chip", style: `--tint: var(--${tint})` }, box, text, count && make("small", {}, whole(count)));
  };
  const counts = stateCounts(problem, view, sources), labels = labelsOf(problem);
  const tint = state => labels.length > 1 && state === FRONT ? "ink" : STATE_COLOURS[state];
  keepingFocus(byId("switches"), () => {
    fill(byId("states"), stateNames(problem).map((name, state) => counts[state] && toggle(view.hiddenStates, state, tint(state), name, counts[state])),
      make("span", "key", make("i", "ring"), "chosen"), problem.trueFront && make("span", "key", make("i", "dot"), `true ${stateNames(problem)[FRONT]}`));
    fill(byId("sources"), labels.length > 1 && labels.map(label => toggle(view.hiddenSources, label, seriesOf(problem, label), label)));
  });
}

function showEffects(problem, source) {
  const { effects = {}, accuracy = {}, exact = [] } = source?.insight ?? {}, [shares, tested] = [effects, accuracy].map(own => new Map(Object.entries(own)));
  const outputs = problem.columns.filter(column => ["objective", "constraint"].includes(column.role) && shares.has(column.name));
  byId("effects-section").hidden = !outputs.length;
  const weight = name => Math.max(...outputs.map(column => shares.get(column.name)[name][0]));
  const variables = Object.keys(shares.get(outputs[0]?.name) ?? {}).sort((a, b) => weight(b) - weight(a));
  const cell = ([share, way]) => make("td", {}, make("div", "effect",
    make("span", {}, share < 0.005 ? "–" : `${Math.round(100 * share)}%`), make("span", { title: ["falls", "", "rises"][way + 1] }, share >= 0.005 && ["↘", "", "↗"][way + 1]),
    make("div", "meter", make("i", { style: `width: ${100 * share}%` }))));
  const trust = name => {
    const [word, explained, error] = tested.get(name) ?? [exact.includes(name) ? "exact" : "untested"];
    const detail = error !== undefined && `explains ${Math.floor(100 * Math.max(explained, 0))}%, usually off by ${shown(Number(error.toPrecision(2)))}`;
    return [word, make("td", "trust", make("span", `tag ${word}`, word), make("small", {}, detail))];
  };
  fill(byId("effects"),
    make("thead", {}, make("tr", {}, make("th"), variables.slice(0, MOST_EFFECTS).map(name => make("th", {}, wrappable(name))), make("th", {}, "On unseen results"))),
    make("tbody", {}, outputs.map(({ name, role }) => {
      const [word, verdict] = trust(name);
      return make("tr", word, make("th", { scope: "row" }, wrappable(name), make("small", {}, role)), variables.slice(0, MOST_EFFECTS).map(variable => cell(shares.get(name)[variable])), verdict);
    })));
  fill(byId("effects-more"), problem.sources.length > 1 && source && ` This is of ${source.label} alone.`,
    source && !source.isLog && " A table's other columns are taken for independent variables.",
    variables.length > MOST_EFFECTS && ` Left out: ${counted(variables.length - MOST_EFFECTS, "lesser variable")}.`);
}

function showFailures(problem) {
  byId("failures-section").hidden = !problem.failures.length;
  fill(byId("failures"), problem.failures.map(([reason, count]) => make("tr", {}, make("th", "number", `${whole(count)} ×`), make("td", {}, reason))));
}
