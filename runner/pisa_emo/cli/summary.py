"""What the terminal shows while and after a plan runs."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pisa_assessment.progress import progress_notes
from pisa_emo.launch.display import ProgressDisplay
from pisa_emo.launch.ending import Ending, OnProgress
from pisa_emo.launch.progress import ProgressReporter
from pisa_emo.plan.plan import Own, Plan
from pisa_emo.store.result import Result
from pisa_models.history.folder import LOG_NAME
from pisa_support.errors import ChangedModel
from pisa_support.penalties import penalty_note
from pisa_support.process.commands import pasteable
from pisa_support.text.phrases import counted


def watch(plan: Plan, folder: Path, run: Callable[[OnProgress], Ending], plot: bool) -> None:
    """Run with a progress display, then print the summary and raise any error."""
    started = time.monotonic()
    if plan.remote_selector:
        words = [str(folder), *[plan.selector.name] * (not isinstance(plan.selector, Own))]
        print(f"On the selector's machine, run: pisa join {pasteable(*words)}", flush=True)
    with ProgressDisplay() as display:
        result, error = run(ProgressReporter(plan, display))
    title = f"{plan.algorithm} on {plan.variator.name}"
    if isinstance(result, Result) and (folder / "front.csv").exists():
        ended = (
            "interrupted"
            if isinstance(error, KeyboardInterrupt)
            else "failed"
            if error
            else result.ended
        )
        seconds = time.monotonic() - started
        print(
            f"{title}: {counted(result.generations, 'generation')}, "
            f"{counted(result.evaluations, 'evaluation')}, {seconds:.1f} s ({ended})"
        )
        plot = plot and not np.isnan(result.best.objectives).any(axis=1).all()
        if plot:
            result.plot(folder / "front.png", title)
        print(
            *_front_lines(result, folder), *_file_lines(result, folder, plot), sep="\n", flush=True
        )
    has_log = isinstance(plan.variator, Own) and (folder / LOG_NAME).exists()
    if error and has_log and not isinstance(error, ChangedModel):
        print(
            f"Every finished evaluation is kept. Go on with: pisa resume {pasteable(folder)}",
            flush=True,
        )
    if error:
        raise error


def _front_lines(result: Result, folder: Path) -> list[str]:
    best = result.best
    count, file = (
        len(best.ids),
        folder / ("nondominated.csv" if result.evaluation_history is not None else "front.csv"),
    )
    if best.feasible:
        lines = [f"{best.heading().capitalize()} in {file}", *best.ranges()]
        lines += [note.capitalize() for note in progress_notes(result.evaluation_history)]
    elif not count:
        lines = ["NO DESIGN within the ranges has all its results; resume with a larger budget"]
    else:
        lines = [f"NO FEASIBLE DESIGN; the {count} least violating are in {file}", *best.ranges()]
        if len(best.objective_names) > 1:
            lines += [f"  least violation: {best.designs[0]['violation']:.6g}"]
    if result.failed:
        lines.append(
            f"{counted(result.failed, 'evaluation')} failed; `pisa status` groups the reasons, "
            "and `pisa try` shows one in full"
        )
    return lines


def _file_lines(result: Result, folder: Path, plotted: bool) -> list[str]:
    best, has_log = result.best, result.evaluation_history is not None
    drawn, kept = ("progress", "best") if len(best.objective_names) == 1 else ("front", "front")
    files = {
        "front.png": f"the {drawn}, plotted" * plotted,
        "evaluations.csv": "every evaluation" * has_log,
        "front.csv": f"the {kept} of the selector's last archive"
        * (has_log and result.numbers is not None),
    }
    notes = list(result.notes)
    if best.feasible:
        costs = np.where(best.maximise, -best.objectives, best.objectives)
        notes += penalty_note(costs, best.objective_names, "plots and `pisa pick` leave it out")
    return [
        *(f"{folder / name}: {meaning}" for name, meaning in files.items() if meaning),
        f"To explore it: pisa view {pasteable(folder)}",
        *(f"Note: {note}." for note in notes),
    ]
