"""`pisa report`: one printable page about one design."""

import contextlib
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from pisa_assessment.candidates import Candidates, digits_for, sampling_command
from pisa_assessment.directions import UNNAMED
from pisa_assessment.fits import fits_of
from pisa_assessment.picking import default_design
from pisa_assessment.plots.design import MOST_OBJECTIVES, place_figure, response_figure
from pisa_assessment.plots.progress import fit_figure
from pisa_assessment.report.page import GENERATOR, require_our_page
from pisa_models.designs import Design
from pisa_models.history.folder import RunRecord
from pisa_models.history.history import History, State
from pisa_models.history.log import AGAIN
from pisa_models.history.samples import checks_of, measured_yield
from pisa_models.history.setup_notes import setup_notes
from pisa_models.history.tables import logged_values, output_names, statuses
from pisa_models.options import ModelOptions
from pisa_models.problem.goals import as_number
from pisa_models.problem.tolerances import WANTED_YIELD
from pisa_models.surrogate.explanation import Effect, Response, effects, holding_back, responses
from pisa_models.surrogate.prediction import Predictor
from pisa_support.errors import InputError
from pisa_support.text.phrases import change_from, counted, percent
from pisa_support.text.stored import write_whole
from pisa_support.text.writing import shown

_MOST_CURVES, _MOST_EFFECTS, _MOST_EXPLAINED = 4, 3, 8
_SHORT_VECTOR, _LONGEST_RESULT = 6, 12
# A figure that shrinks more than this, to fit on the page, cannot be read.
_LEAST_SCALE = 0.6
_COMMAND, _AS_CODE = re.compile(r"`(pisa [^<]*?)`(?=[ .,;)])"), r"<code>\1</code>"
_VERDICTS = {
    "ok": "It meets every constraint.",
    "infeasible": "It is INFEASIBLE: it breaks a constraint.",
    "outside": "It lies outside the problem's ranges, steps or mixtures.",
    "coarse": "It has been evaluated ONLY AT A COARSE FIDELITY.",
    "incomplete": "It LACKS RESULTS that the problem needs.",
    "check": "It is only a check of design {of}.",
}


def _tag(name: str, text: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' * bool(kind)
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Without its empty columns."""
    kept = [place for place in range(len(header)) if any(row[place] for row in rows)]
    lines = ["".join(_tag("th", header[place]) for place in kept)]
    lines += [
        "".join(_tag("td", row[k], "bad" * ("BROKEN" in row[k])) for k in kept) for row in rows
    ]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>" * bool(rows)


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list) else 1


def _list(lines: Iterable[str]) -> str:
    sentences = (line if line.endswith(".") else f"{line}." for line in lines)
    items = "".join(_tag("li", line) for line in sentences)
    return f"<ul>{_COMMAND.sub(_AS_CODE, items)}</ul>" * bool(items)


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    # The browser sets the labels, since it has letters that Matplotlib warns of lacking.
    with (
        rc_context({"svg.fonttype": "none"}),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        figure.savefig(text, format="svg", metadata={"Date": None})
    # Matplotlib quotes each label in a comment, which a user's text could end.
    rest = re.sub(r"(?s)<!--.*?-->", "", text.getvalue().partition("<svg")[2])
    return f'<svg style="--least-height: {_LEAST_SCALE * figure.get_figheight():.2f}in"{rest}'


class _LoggedDesign:
    """A design with its results; for a noisy model, their means."""

    def __init__(self, candidates: Candidates, number: int) -> None:
        history = candidates.history
        self.number, self.design, row = number, history.design_of(number), history.row_of(number)
        assert row is not None
        if history.states[row] not in (State.OK, State.INCOMPLETE):
            is_pending = history.states[row] == State.PENDING
            why = history.reasons.get(row, "it is pending" if is_pending else "it was withdrawn")
            raise InputError(f"design {number} has no result ({why}); name another")
        self.row, self.named, self.values = row, logged_values(history, row), history.values[row]
        self.status = statuses(history, np.array([row]))[0]
        places = np.flatnonzero(candidates.rows == history.firsts[row])
        self.place = int(places[0]) if len(places) and history.is_eligible[row] else None
        if (means := history.means()) and history.is_eligible[row] and self.status != "incomplete":
            self.values = means.of(history.firsts[[row]])[0]
            self.status = (
                "infeasible" if history.problem.goals.score(self.values[None])[1][0] else "ok"
            )
            names = history.problem.goals.names
            self.named = self.named | {
                n: v for n, v in zip(names, self.values.tolist(), strict=True) if n in self.named
            }

    @property
    def as_baseline(self) -> str:
        """Its label, which says if its results do not count like others."""
        return f"baseline {self.number}" + f" ({self.status})" * (self.status != "ok")


class _Report:
    def __init__(self, history: History, number: int | None, baseline: int | None) -> None:
        self._history, self._problem, self._goals = history, history.problem, history.problem.goals
        self._folder, self._candidates = history.log.path.parent, Candidates(history)
        self._record = RunRecord.read(self._folder)
        self.own = _LoggedDesign(self._candidates, number or default_design(self._candidates))
        self._base = _LoggedDesign(self._candidates, baseline) if baseline else self._known_design()
        self._predictor: Predictor | None = None
        with contextlib.suppress(InputError):
            self._candidates.predictor.points([self.own.design])
            self._predictor = self._candidates.predictor

    def _known_design(self) -> _LoggedDesign | None:
        """The first of those that the run was given to start from."""
        with contextlib.suppress(InputError):
            if ModelOptions.initial.get(self._record.variator_values) and self.own.number != 1:
                return _LoggedDesign(self._candidates, 1)
        return None

    @property
    def title(self) -> str:
        name = self._record.labels["problem"]
        name = self._folder.resolve().name if name == UNNAMED else name
        return f"Design {self.own.number} of {name}"

    def parts(self) -> Iterator[str]:
        kind = "lead" if self.own.status == "ok" else "lead bad"
        yield f"<header>{_tag('h1', self.title)}{_tag('p', self._verdict(), kind)}</header>"
        # A long vector needs the page's whole width.
        is_wide = any(_length(value) > _SHORT_VECTOR for value in self.own.design.values())
        layout = "" if is_wide else "columns"
        yield f'<div class="{layout}"><section><h2>Variables</h2>{self._variables()}</section>'
        yield f"<section><h2>Results</h2>{self._results()}</section></div>"
        sections = {
            "Margins": self._margins(),
            "Among the other designs": self._place(),
            "Its fit to the data": self._fit(),
            "What matters (predicted)": self._what_matters(),
            "What holds it back (predicted)": self._holding_back(),
            "What was verified": _list(self._verified()),
            "How the run was made": _list(self._provenance()),
        }
        yield from (f"<section><h2>{n}</h2>{own}</section>" for n, own in sections.items() if own)

    def _verdict(self) -> str:
        own, candidates = self.own, self._candidates
        text = _VERDICTS[own.status] if own.status != "ok" or self._goals.constraints else ""
        if own.status == "check":
            text = text.format(of=next(self._history.evaluations([own.row])).of)
        if own.status in ("outside", "check") and self._goals.score(own.values[None])[1][0]:
            text += f" {_VERDICTS['infeasible']}"
        if own.place is None:
            return text
        costs, mine = candidates.costs, candidates.costs[own.place]
        is_better = (costs <= mine).all(axis=1) & (costs < mine).any(axis=1)
        among = f"of {counted(len(costs), 'feasible design')}"
        if better := int(is_better.sum()):
            how = "" if costs.shape[1] == 1 else " in some objective and worse in none"
            # That is why `pick` passes them over.
            if (
                candidates.yields is not None
                and (candidates.yields[is_better] < WANTED_YIELD).all()
            ):
                how += f", but with a predicted yield under {WANTED_YIELD:.0%}"
            return f"{text} {better:,} {among} {'is' if better == 1 else 'are'} better{how}."
        if costs.shape[1] == 1:
            return f"{text} It is the best {among}."
        return f"{text} It is on the front: none {among} beats it."

    def _beside(
        self, name: str, own: Mapping[str, Any], base: Mapping[str, Any], digits: int
    ) -> list[str]:
        cells = [shown(values.get(name), digits) for values in (own, base)]
        if isinstance(own.get(name), bool):
            return [*cells, ""]
        return [*cells, change_from(as_number(base.get(name)), as_number(own.get(name)))]

    def _digits(self, name: str) -> int:
        """Five, or as many as tell an output's values in the feasible designs apart."""
        if name not in self._goals.names:
            return 5
        values = self._candidates.values[:, self._goals.names.index(name)]
        if not len(values := values[np.isfinite(values)]) or not np.ptp(values):
            return 5
        return max(5, digits_for(np.abs(values).max(), np.ptp(values) / 10))

    def _headings(self, first: str, last: str) -> list[str]:
        base = self._base.as_baseline if self._base else ""
        return [first, f"design {self.own.number}", base, "change", last]

    def _variables(self) -> str:
        rows = []
        for name in self._problem.variables:
            sizes = self._problem.tolerances.by_name.get(name, [])
            sizes = sizes[:1] if len(set(sizes)) == 1 else sizes
            cells = self._beside(name, self.own.design, self._base.design if self._base else {}, 10)
            # A design is signed as a whole, so no vector is cut short.
            if isinstance(value := self.own.design[name], list):
                cells[0] = " ".join(shown(item, 10) for item in value)
            made = " ".join(f"±{shown(size or 0)}" for size in sizes)
            rows.append([name, cells[0] or "inactive", *cells[1:], made])
        return _table(self._headings("", "tolerance"), rows)

    def _results(self) -> str:
        maximise = {name: "max" if up else "min" for name, up in self._goals.maximise.items()}
        base = self._base.named if self._base else {}
        # A curve's first and last values would say nothing.
        others = {n for n, value in self.own.named.items() if _length(value) <= _LONGEST_RESULT}
        rows = [
            [
                name,
                *self._beside(name, self.own.named, base, self._digits(name)),
                maximise.get(name, ""),
            ]
            for name in output_names(self._history)
            if name in maximise or (name in others and name not in self._goals.constraints)
        ]
        return _table(self._headings("", "goal"), rows)

    def _margins(self) -> str:
        rows, measured = [], measured_yield(self._history, self.own.number)
        for place, (name, limit, sign) in enumerate(self._goals.limits):
            value, margin, worst = as_number(self.own.named.get(name)), "not known", ""
            digits = self._digits(name)
            if value is not None:
                room = sign * (limit - value)
                margin = shown(abs(room), 3) + (f" ({abs(room / limit):.1%})" if limit else "")
                is_broken = self._goals.margins(self.own.values[None])[0, place] > 0
                margin = f"BROKEN by {margin}" if is_broken else margin
            if measured and name in self._problem.tolerances.constraints:
                made = measured.values[:, self._goals.names.index(name)]
                worst = "" if np.isnan(made).all() else shown(sign * np.nanmax(sign * made), digits)
                if broken := int((self._goals.margins(measured.values)[:, place] > 0).sum()):
                    worst += f", BROKEN in {broken:,}"
            base = shown(self._base.named.get(name), digits) if self._base else ""
            bound = f"at {'most' if sign > 0 else 'least'} {shown(float(limit), 10)}"
            rows.append([name, bound, shown(self.own.named.get(name), digits), margin, worst, base])
        own, base = self._headings("", "")[1:3]
        return _table(["", "limit", own, "margin", "worst sample", base], rows)

    def _place(self) -> str:
        candidates, goals = self._candidates, self._goals
        if not (kept := ~candidates.is_outlier).any():
            return ""
        marked = {f"design {self.own.number}": self.own.values}
        marked |= {self._base.as_baseline: self._base.values} if self._base else {}
        count = len(goals.maximise)
        # A design that was dropped after some cases may have no place.
        marked = {name: own for name, own in marked.items() if np.isfinite(own[:count]).all()}
        order = np.argsort(candidates.costs[kept, 0], kind="stable")
        figure = place_figure(
            candidates.values[kept][order], candidates.on_front[kept][order], marked, goals.maximise
        )
        caption = _tag("p", f"The first {MOST_OBJECTIVES} of {count} objectives.", "caption")
        return _svg(figure) + caption * (count > MOST_OBJECTIVES)

    def _fit(self) -> str:
        fits = fits_of(self._history, self.own.number)
        return _svg(fit_figure(fits, f"design {self.own.number}")) if fits else ""

    def _what_matters(self) -> str:
        if not (predictor := self._predictor) or not predictor.accuracy:
            return ""
        found, own = effects(predictor), self.own
        # The objectives, then the constraints that are nearest to their limits.
        margins = np.nan_to_num(self._goals.margins(own.values[None])[0], nan=-np.inf)
        limited = [self._goals.limits[place][0] for place in np.argsort(-margins, kind="stable")]
        names = [n for n in dict.fromkeys([*self._goals.maximise, *limited]) if n in found]
        rows = [[n, _effects_text(found[n]), _trust(predictor, n)] for n in names[:_MOST_EXPLAINED]]
        shares = "share of its variation; ↑ it rises with that, ↓ it falls"
        parts = [_table(["", shares, "prediction of unseen results"], rows)]
        if curves := _leading_responses(predictor, own.design, [found[name] for name in names]):
            figure = response_figure(curves, names[:_MOST_CURVES], self._goals.constraints)
            caption = "Each variable alone, with a 90% band. The upright line marks this design."
            if self._goals.constraints.keys() & names[:_MOST_CURVES]:
                caption += " A dashed line is a limit."
            parts += [_svg(figure), _tag("p", caption, "caption")]
        return "".join(parts)

    def _holding_back(self) -> str:
        if not (predictor := self._predictor) or not predictor.accuracy:
            return ""
        return _list(holding_back(predictor, self.own.design, self.own.values))

    def _verified(self) -> Iterator[str]:
        history, problem, own = self._history, self._problem, self.own
        found = next(history.evaluations([own.row]))
        # The oldest logs have no seeds at all.
        is_told = found.seed is None and (self._record.by_hand or found.given or history.has_seeds)
        how = "were told by hand" if is_told else "come from the model"
        cases = [c for c in problem.cases.names if c not in history.lacking.get(own.row, ())]
        where = f", in {len(cases)} of {counted(len(problem.cases.names), 'case')}" * bool(
            problem.cases
        )
        where += f", at the fidelity '{found.fidelity}'" * bool(found.fidelity)
        yield f"Its results {how}{where}"
        is_same = (history.firsts == history.firsts[own.row]) & (history.states == State.OK)
        if problem.noisy:
            yield f"The model is noisy; these are means of {counted(int(is_same.sum()), 'result')}"
        if len(again := checks_of(history, own.number, AGAIN)):
            agrees = all(
                np.array_equal(v, history.values[own.row], True) for v in history.values[again]
            )
            answer = "the same goals" if agrees else "OTHER VALUES"
            yield f"It was evaluated {counted(len(again), 'more time')}, and gave {answer}"
        if measured := measured_yield(history, own.number):
            yield f"Made within its tolerances, its measured yield is {measured}"
        elif not problem.tolerances:
            yield "No tolerances are declared, so nothing is known of a part made a little off"
        elif problem.tolerances.constraints:
            yield from self._unmeasured_yield()

    def _unmeasured_yield(self) -> Iterator[str]:
        own = self.own
        share = self._predictor.predict(own.design).predicted_yield if self._predictor else None
        command = sampling_command(self._folder, own.number)
        predicted = "" if share is None else f" It is predicted to be {percent(share)}."
        remedy = "" if self._record.by_hand else f" Measure it with `{command}`"
        yield f"Its yield has NOT been measured.{predicted}{remedy}"
        if predicted:
            yield from (f"Note: {note}" for note in self._problem.tolerances.cautions())

    def _provenance(self) -> Iterator[str]:
        history, record, header = self._history, self._record, self._history.headers.today
        seed, failed = record.variator_values.get("seed"), history.counts[State.FAILED]
        yield (
            f"{record.labels['algorithm']} with seed {seed}, in {self._folder}: "
            f"{shown(float(history.spent), 4)} evaluations, {failed:,} failed; last started "
            f"{record.started[:10]}, and now {record.status}"
        )
        model = f"; the model's fingerprint is {header.model[:12]}" * bool(header.model)
        file = header.file[0] if header.file else ModelOptions.problem.get(record.variator_values)
        source = f"The problem is {Path(file).name}" if file else "The problem was given in Python"
        versions = ", ".join(f"{name} {number}" for name, number in record.versions.items())
        yield f"{source}{model}. {versions}".rstrip()
        edits = [f"the problem was edited: {history.summary()}"] * history.was_ever_edited
        yield from (
            f"Note: {note}" for note in (*edits, *setup_notes(history), *history.cautions())
        )


def _leading_responses(
    predictor: Predictor, design: Design, of_outputs: Sequence[Mapping[str, Effect]]
) -> list[Response]:
    """To the active variables that matter most. A vector's later elements come after those."""
    weights = {v: max(own[v].share for own in of_outputs) for one in of_outputs[:1] for v in one}
    active = sorted((v for v in weights if design[v] is not None), key=lambda v: -weights[v])
    groups = [responses(predictor, design, [variable]) for variable in active[:_MOST_CURVES]]
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*groups))
    return [one for one in in_turn if one][:_MOST_CURVES]


def _effects_text(own: Mapping[str, Effect]) -> str:
    largest = sorted(own.items(), key=lambda item: -item[1].share)[:_MOST_EFFECTS]
    return ",  ".join(
        f"{name} {share:.0%} {' ↑↓'[way]}".rstrip()
        for name, (share, way) in largest
        if share >= 0.01
    )


def _trust(predictor: Predictor, name: str) -> str:
    if name in predictor.problem.goals.formulas.early:
        return "exact"
    return str(predictor.accuracy.get(name, "untested"))


def write_design_report(
    history: History, number: int | None, baseline: int | None, out: Path | None
) -> Path:
    """By default about the design that `pick` chooses, and in the run's folder."""
    if out and out.suffix.lower() == ".pdf":
        raise InputError(
            f"the report is a web page; name it {out.with_suffix('.html')}, and print it to PDF "
            "from a browser"
        )
    report = _Report(history, number, baseline)
    path = out or history.log.path.parent / f"report-{report.own.number}.html"
    require_our_page(path)
    style = files(__package__).joinpath("design_report.css").read_text("utf-8")
    head = (
        f'<!doctype html><html lang="en"><head><meta charset="utf-8">{GENERATOR}'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(report.title)}</title><style>{style}</style></head><body>"
    )
    signed = "".join(_tag("span", word) for word in ("Checked by", "Date", "Signature"))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(
        path, "\n".join([head, *report.parts(), f"<footer>{signed}</footer></body></html>"])
    )
    return path
