// The `pisa pick` command for the page's answer. One is shown only after it has been tried here.

/** A dragged range as limits. Their conditions are null where no text would say the same. */
function limitsOfBrush(column, brush) {
  const holds = row => column.isText ? brush.includes(column.values[row])
    : column.values[row] !== null && brush[0] <= column.values[row] && column.values[row] <= brush[1];
  if (!column.isText) return [`>=${brush[0]}`, `<=${brush[1]}`].map(condition => ({ column, condition, isNumber: true, holds }));
  const words = brush.map(word => word.toLowerCase());
  const isPlain = brush.length && words.every(word => !/[,\n]|^\s|\s$|^[-+.\d]/.test(word))
    && column.levels.every(level => brush.includes(level) === words.includes(level.toLowerCase()));
  return [{ column, condition: isPlain ? `==${brush}` : null, holds }];
}

/** As the argument of --limit; null if `pisa pick` would refuse it or take it otherwise. */
function limitWord(source, { column, condition, isNumber, needsLog }) {
  const heading = source.headings.get(column.name);
  if (heading === undefined || condition === null || LIMIT.exec(heading + condition)?.[1] !== heading) return null;
  const isReadable = source.isLog || (isNumber ? !column.isText && source.feasible.every(row => column.values[row] !== null) : !needsLog);
  return isReadable ? heading + condition : null;
}

/** The words, or null; and if they name the design outright, why. */
function pickCommand(problem, answer, limits, weights, isPooled) {
  const { row } = answer, source = sourceOf(problem, row), objectives = objectivesOf(problem);
  const words = (own, more = []) => source.pick && ["pisa", "pick", ...source.pick, ...more, ...own.flatMap(limit => ["--limit", limitWord(source, limit)])];
  const gives = own => {
    const rows = own.every(limit => limitWord(source, limit)) ? candidatesOf(problem, source, own) : [];
    const found = rows.length && choose(problem, rows, weights);
    return found.row === row && !found.isTied;
  };
  const weighted = objectives.flatMap((column, k) => weights[k] === 1 ? [] : [[source.headings.get(column.name), weights[k]]]);
  const canWeigh = weighted.every(([heading]) => heading && !heading.includes("=") && heading === heading.trim());
  const doubt = source.isSample && limits.length
    ? "The page holds only a sample of the designs, so `pisa pick` with these limits may find a better one."
    : source.isStale && source.yieldColumn ? "The predicted yields lack the latest results." : null;
  const isPenalised = !source.isLog && source.counts[OUTLIER] && (limits.length || source.isPart);
  if (source.pick && !doubt && canWeigh && !isPenalised && gives(limits)) {
    return { words: words(limits, weighted.flatMap(([heading, weight]) => ["--weight", `${heading}=${weight}`])) };
  }
  const equal = column => {
    const value = column.values[row];
    return { column, condition: `==${value}`, isNumber: !column.isText, holds: other => column.values[other] === value };
  };
  const id = { ...idColumn(problem), isText: typeof problem.id[row] === "string" };
  const byValues = [...objectives.map(equal), ...limits.filter(limit => limitWord(source, limit))];
  const naming = [...(/^[^,]+$/.test(problem.id[row] ?? "") ? [[equal(id)]] : []), byValues].find(gives);
  const why = doubt ?? (isPooled ? "`pisa pick` reads one source at a time." : "`pisa pick` cannot be told this choice exactly.");
  return naming && source.pick ? { words: words(naming), why: `${why} This command names the design.` } : { words: null, why };
}
