// The table of designs, and its download.

const PAGE_ROWS = 12;

function tableColumns(problem, view) {
  const derived = (name, value) => ({ name, value, text: row => String(value(row) ?? "") });
  const nouns = new Set(problem.sources.map(source => source.noun)), [noun] = nouns;
  return [
    nouns.size > 1 ? derived("id", row => nameOf(problem, row)) : derived(noun === "design" ? "id" : noun, row => problem.id[row]),
    ...(problem.sources.length > 1 ? [derived("source", row => sourceOf(problem, row).path)] : []),
    { ...derived("state", row => stateNames(problem)[view.stateOf(row)]), isState: true },
    ...problem.columns.map(column => ({ name: column.name, value: row => column.values[row], text: row => cellText(problem, column, row) })),
    ...(problem.failures.length ? [derived("error", row => problem.remarks[row]?.error ?? null)] : []),
  ];
}

/** By the heading that was clicked; else the front comes first, and the least violating lead the infeasible. */
function sortRows(problem, view, rows) {
  const violation = columnOf(problem, "violation")?.values ?? [], [first] = problem.columns;
  const column = view.sort && tableColumns(problem, view).find(own => own.name === view.sort.name);
  const order = (a, b, sign = 1) => a === b ? 0 : a === null ? 1 : b === null ? -1
    : sign * (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b);
  rows.sort(column ? (a, b) => order(column.value(a), column.value(b), view.sort.sign)
    : (a, b) => view.stateOf(a) - view.stateOf(b) || order(violation[a], violation[b]) || order(first.values[a], first.values[b], first.max ? -1 : 1));
}

function showTable(problem, view, passing, onSelect) {
  const columns = tableColumns(problem, view), current = inHand(), table = byId("table");
  view.page = clip(view.page, 0, Math.max(0, Math.ceil(passing.length / PAGE_ROWS) - 1));
  const start = view.page * PAGE_ROWS, rows = passing.slice(start, start + PAGE_ROWS);
  const redraw = () => showTable(problem, view, passing, onSelect);
  const kinds = columns.map(column => rows.some(row => typeof column.value(row) === "number") ? "number" : "");
  const head = columns.map(({ name }, place) => {
    const sign = view.sort?.name === name ? view.sort.sign : 0;
    const onclick = () => {
      Object.assign(view, { sort: { name, sign: sign === 1 ? -1 : 1 }, page: 0 });
      sortRows(problem, view, passing);
      redraw();
    };
    return make("th", { className: kinds[place], ariaSort: ["none", "ascending", "descending"].at(sign) }, make("button", { onclick, focusKey: name }, wrappable(name), ["", " ↑", " ↓"].at(sign)));
  });
  const onKey = (event, place) => {
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: PAGE_ROWS, PageUp: -PAGE_ROWS, Home: -Infinity, End: Infinity, Enter: 0, " ": 0 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    if (!step) return onSelect(passing[place]);
    const next = clip(place + step, 0, passing.length - 1);
    view.page = Math.floor(next / PAGE_ROWS);
    redraw();
    table.tBodies[0].rows[next % PAGE_ROWS].focus();
  };
  const body = rows.map((row, k) => make("tr", {
    className: row === current ? "selected" : "", ariaCurrent: String(row === current), focusKey: row,
    tabIndex: row === current || (!k && !rows.includes(current)) ? 0 : -1, onclick: () => onSelect(row), onkeydown: event => onKey(event, start + k),
  }, columns.map((column, place) => make("td", { className: kinds[place], title: String(column.value(row) ?? "") },
    column.isState ? make("span", `tag state-${view.stateOf(row)}`, column.text(row)) : column.text(row)))));
  keepingFocus(table, () => fill(table, make("thead", {}, make("tr", {}, head)), make("tbody", {}, body)));
  fill(byId("count"), `${whole(passing.length ? start + 1 : 0)} to ${whole(start + rows.length)} of ${whole(passing.length)}`);
  Object.assign(byId("previous"), { disabled: !start, onclick: () => { view.page -= 1; redraw(); } });
  Object.assign(byId("next"), { disabled: start + PAGE_ROWS >= passing.length, onclick: () => { view.page += 1; redraw(); } });
  byId("download").onclick = () => download(columns, passing);
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run text that starts like a formula.
  return `"${(/^'*[=+\-@\t\r]/.test(value) ? "'" : "") + value.replaceAll('"', '""')}"`;
}

function download(columns, rows) {
  const lines = [columns.map(column => column.name), ...rows.map(row => columns.map(column => column.value(row)))];
  const blob = new Blob(["\ufeff", ...lines.map(cells => `${cells.map(csvCell).join(",")}\n`)], { type: "text/csv" });
  make("a", { href: URL.createObjectURL(blob), download: "designs.csv" }).click();
}
