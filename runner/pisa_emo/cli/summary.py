"""What the terminal shows while and after a plan runs."""

import shlex
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pisa_emo.cli.progress import ProgressDisplay
from pisa_emo.launch.ending import Ending, OnProgress
from pisa_emo.plan.plan import Plan
from pisa_emo.plan.sides import Own
from pisa_models.record.errors import ChangedModel
from pisa_variators.result import Progress, Result
from pisa_variators.stopping import Limits

_FILES = {
    "front.png": "the front, plotted",
    "nondominated.csv": "the best of everything evaluated",
    "evaluations.csv": "every evaluation",
}


def watch(plan: Plan, folder: Path, run: Callable[[OnProgress], Ending], plot: bool) -> None:
    """Run with a progress display, then print the summary and raise any error."""
    limits, started = Limits(plan.config, plan.variator.values), time.monotonic()

    def on_progress(progress: Progress) -> None:
        if display.due():
            pairs = (
                (progress.generations, limits.generations),
                (progress.evaluations, limits.evaluations),
            )
            failed = f" ({progress.failed:,} failed)" if progress.failed else ""
            display.show(
                f"generation {progress.generations:,}, {progress.evaluations:,} "
                f"evaluations{failed}, "
                f"archive {progress.archive_size:,}",
                max((done / limit for done, limit in pairs if limit), default=None),
            )

    if plan.remote_selector:
        words = [str(folder), *[plan.selector.name] * (not isinstance(plan.selector, Own))]
        print(f"On the selector's machine, run: pisa join {shlex.join(words)}", flush=True)
    with ProgressDisplay() as display:
        result, error = run(on_progress)
    title = f"{plan.algorithm} on {plan.variator.name}"
    if result is not None and (folder / "front.csv").exists():
        ended = (
            "interrupted"
            if isinstance(error, KeyboardInterrupt)
            else "failed"
            if error
            else result.ended
        )
        seconds = time.monotonic() - started
        print(
            f"{title}: {result.generations:,} generations, {result.evaluations:,} evaluations, "
            f"{seconds:.1f} s ({ended})"
        )
        if plot and not np.isnan(result.objectives).any(axis=1).all():
            _plot(result, folder, title)
        print(*_lines(result, folder, plot), sep="\n", flush=True)
    has_log = isinstance(plan.variator, Own) and (folder / "evaluations.jsonl").exists()
    if error and has_log and not isinstance(error, ChangedModel):
        print(
            "Every finished evaluation is kept. Go on with: pisa resume "
            f"{shlex.quote(str(folder))}",
            flush=True,
        )
    if error:
        raise error


def _plot(result: Result, folder: Path, title: str) -> None:
    from pisa_assessment.plots.fronts import front_figure
    from pisa_assessment.plots.style import axis_labels, save

    label = "found" if result.feasible else "infeasible (least violating)"
    points = result.objectives[~np.isnan(result.objectives).any(axis=1)]
    labels = axis_labels(result.objective_names, result.maximise)
    save(
        front_figure({label: points}, labels, title, result.true_front),
        folder / "front.png",
    )


def _lines(result: Result, folder: Path, plotted: bool) -> list[str]:
    count = len(result.ids)
    if result.feasible:
        lines = [f"{count:,} nondominated design{'s' * (count != 1)} in {folder / 'front.csv'}"]
    else:
        lines = [
            f"NO FEASIBLE DESIGN in the final archive; the {count} least violating are in "
            f"{folder / 'front.csv'}"
        ]
    width = max(map(len, result.objective_names))
    for name, up, values in zip(
        result.objective_names, result.maximise, result.objectives.T, strict=True
    ):
        # An infeasible design may lack its objectives.
        if len(values := values[~np.isnan(values)]):
            lines.append(
                f"  {name:{width}}  {'max' if up else 'min'}  {values.min():.6g} to "
                f"{values.max():.6g}"
            )
    if count and not result.feasible:
        lines.append(f"  least violation: {result.designs[0]['violation']:.6g}")
    if result.failed:
        lines.append(
            f"{result.failed:,} evaluations failed; evaluations.csv gives the reasons, and "
            "`pisa try` shows one in full"
        )
    lines += [
        f"{folder / name}: {meaning}"
        for name, meaning in _FILES.items()
        if (folder / name).exists() and (plotted or name != "front.png")
    ]
    return lines + [f"Note: {note}." for note in result.notes]
