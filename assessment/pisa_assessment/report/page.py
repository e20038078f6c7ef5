"""The self-contained HTML page."""

import base64
import re
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pisa_assessment.comparison import Comparison, ProblemComparison
from pisa_assessment.convergence import score_curves
from pisa_assessment.frame import INDICATORS
from pisa_assessment.plots import attainment, scores
from pisa_assessment.plots.fronts import front_figure, parallel_figure
from pisa_assessment.plots.ranks import critical_difference_figure
from pisa_assessment.plots.style import axis_labels, save
from pisa_assessment.plots.sweeps import sweep_figure
from pisa_assessment.report import journal, latex, tables, wording
from pisa_support.errors import InputError
from pisa_support.retrying import remove
from pisa_support.text.stored import write_whole

GENERATOR = '<meta name="generator" content="pisa-emo">'
_OUR_FILES = re.compile(
    r"((sweep-)?[0-9]{2,}-.*|overview|medians|means|paper|ranks|critical-difference)\.(png|pdf|csv|tex)"
)
# In scaled units.
_VIEW = 2.0
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
  max-width: 72rem; margin: 0 auto; padding: 1rem 1.2rem 4rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.25 }
h2 { margin-top: 3rem; border-top: 1px solid #ccc; padding-top: 1rem }
a { color: #005a94 }
li { margin: .4rem 0 }
.caption, figcaption { color: #555; font-size: .9rem; margin: 1.4rem 0 .3rem }
.note { background: #fff6dd; border-left: 4px solid #e69f00; padding: .4rem .8rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; white-space: nowrap }
th, td { padding: .25rem .5rem; text-align: left; border-bottom: 1px solid #e2e2e2 }
th { border-bottom-color: #777; white-space: normal; overflow-wrap: normal; vertical-align: bottom }
.number { text-align: right; font-variant-numeric: tabular-nums }
.best { font-weight: 700 }
figure { margin: 0 }
img { max-width: 100%; height: auto }
"""


class _Page:
    """Collects HTML, and saves each table and figure as files on the way."""

    def __init__(self, folder: Path) -> None:
        self.parts: list[str] = []
        self._folder = folder

    def text(self, tag: str, text: str, attributes: str = "") -> None:
        self.parts.append(f"<{tag}{attributes}>{escape(text)}</{tag}>")

    def table(self, name: str, table: tables.Table | None, *, shown: bool = True) -> None:
        if table is not None and table.rows:
            table.save(self._folder / "tables" / name)
            self.parts += [table.as_html()] * shown

    def figure(self, name: str, figure: Figure | None, caption: str) -> None:
        if figure is None:
            return
        image = self._folder / "figures" / f"{name}.png"
        save(figure, image)
        figure.set_layout_engine("none")
        save(figure, image.with_suffix(".pdf"))
        data = base64.b64encode(image.read_bytes()).decode()
        self.parts.append(
            f'<figure><figcaption>{escape(caption)}</figcaption><img alt="{escape(caption)}" '
            f'width="{figure.get_figwidth() * 92:.0f}" src="data:image/png;base64,{data}"></figure>'
        )


def require_our_page(path: Path) -> None:
    """Only a page of ours may be written over."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {path / 'report.html'}")
    if path.exists() and GENERATOR.encode() not in path.read_bytes()[:500]:
        raise InputError(f"{path} was not written by pisa-emo; choose another with --out")


def _prepare(folder: Path) -> Path:
    """Clear out an earlier report of ours, whose files would be mistaken for this one's."""
    path = folder / "report.html"
    require_our_page(path)
    for name in ("tables", "figures"):
        (folder / name).mkdir(parents=True, exist_ok=True)
        for file in (folder / name).iterdir():
            if path.exists() and _OUR_FILES.fullmatch(file.name):
                remove(file)
    return path


def write_page(comparison: Comparison, folder: Path) -> Path:
    """The answer first, then the evidence for each problem."""
    path, page = _prepare(folder), _Page(folder)
    page.text("h1", wording.headline(comparison))
    page.parts.append("<ul>")
    for number, problem in enumerate(comparison.problems, 1):
        sentences = [wording.dominance_sentence(problem)] if problem.dominance else []
        answer = escape(" ".join([*sentences, wording.verdict(comparison, problem)]))
        page.parts.append(
            f'<li><a href="#problem-{number}"><b>{escape(problem.name)}</b></a>: {answer}</li>'
        )
    page.parts.append("</ul>")
    for note in comparison.notes:
        page.text("p", f"{note}.", ' class="note"')
    _across_problems(page, comparison)
    write_whole(folder / "tables" / "paper.tex", latex.DOCUMENT)
    for number, problem in enumerate(comparison.problems, 1):
        page.text("h2", problem.name, f' id="problem-{number}"')
        stem = _stem(number, problem.name)
        page.text("p", wording.scale_sentence(problem))
        page.table(f"{stem}-dominance", tables.dominance_table(problem))
        page.table(f"{stem}-indicators", tables.scores_table(comparison, problem))
        page.table(f"{stem}-tests", tables.tests_table(comparison, problem))
        page.table(f"{stem}-runs", tables.runs_table(problem), shown=False)
        _figures(page, stem, comparison, problem)
    write_whole(
        path,
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8">{GENERATOR}'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Which algorithm is better</title><style>{_STYLE}</style></head><body>\n"
        + "\n".join(page.parts)
        + "\n</body></html>\n",
    )
    return path


def _stem(number: int, name: str) -> str:
    return f"{number:02d}-" + re.sub(r"[^A-Za-z0-9]+", "-", name)[:40].strip("-")


def _across_problems(page: _Page, comparison: Comparison) -> None:
    page.table("medians", journal.journal_table(comparison))
    page.table("means", journal.journal_table(comparison, means=True), shown=False)
    page.table("overview", journal.overview_table(comparison), shown=False)
    if across := wording.overall(comparison):
        page.text("p", across)
        page.table("ranks", tables.ranks_table(comparison))
        page.figure(
            "critical-difference",
            critical_difference_figure(comparison),
            "Mean ranks; 1 is best. A bar joins algorithms that are not shown to differ: their "
            "ranks lie within Nemenyi's critical difference (CD), or the overall test finds "
            "nothing.",
        )
    title = INDICATORS[comparison.indicator].title
    keys = [(s, key) for s in comparison.sweeps for key in next(iter(s.members.values()))]
    for number, (sweep, key) in enumerate(keys, 1):
        page.figure(
            f"sweep-{_stem(number, f'{sweep.name} {key}')}",
            sweep_figure(comparison, sweep, key),
            f"Median and quartiles of {title} against {key} of {sweep.name}."
            + " Each problem has its own references." * (sweep.kind == "problem"),
        )


def _figures(page: _Page, stem: str, comparison: Comparison, problem: ProblemComparison) -> None:
    frame, algorithms, indicator = problem.frame, comparison.algorithms, comparison.indicator
    title, leader = INDICATORS[indicator].title, problem.ranking(indicator)[0]
    median_fronts, numbers = {}, [algorithms.index(name) for name in problem.runs]
    for name, losses in problem.losses(indicator).items():
        front = problem.fronts[name][np.argsort(losses)[len(losses) // 2]]
        in_view = (front <= _VIEW).all(axis=1) | (not frame.is_narrow)
        median_fronts[name if in_view.any() else f"{name} (none)"] = frame.natural(front[in_view])
    cut = " Points far beyond the reference set are left out." * frame.is_narrow
    labels = axis_labels(frame.names, frame.maximise)
    true_front = frame.natural(frame.reference) if frame.is_true else None
    if any(map(len, median_fronts.values())):
        figure = front_figure(median_fronts, labels, problem.name, true_front, numbers)
        page.figure(
            f"{stem}-fronts", figure, f"The front of each algorithm's median run by {title}.{cut}"
        )
        if len(labels) == 3:
            figure = parallel_figure(median_fronts, labels, true_front, numbers)
            page.figure(
                f"{stem}-parallel",
                figure,
                "The same fronts in parallel coordinates: a line per design.",
            )
    if len(labels) == 2:
        page.figure(
            f"{stem}-attainment",
            attainment.surfaces_figure(problem, algorithms),
            "Attainment surfaces: what this share of the runs reaches. 0% is the best of any run."
            + cut,
        )
        if problem.differences:
            page.figure(
                f"{stem}-attainment-differences",
                attainment.differences_figure(problem, algorithms, leader),
                "Differences in attainment: a region has the colour of the algorithm that "
                "reaches it more often.",
            )
    recorded = score_curves(problem, indicator)
    page.table(f"{stem}-convergence", tables.convergence_table(recorded), shown=False)
    page.figure(
        f"{stem}-convergence",
        scores.convergence_figure(recorded, algorithms, indicator),
        f"Convergence: median and quartiles of {title}, on the scale of the final fronts.",
    )
    page.figure(
        f"{stem}-boxes",
        scores.box_figure(problem, algorithms, indicator),
        "The final scores: a dot per run.",
    )
    page.figure(
        f"{stem}-randomisation",
        scores.randomisation_figure(problem, indicator, comparison.control or leader),
        "Randomisation tests: the observed lead (dot) among those of randomly relabelled runs.",
    )
