"""`pisa study`, `compare` and `pick`."""

import re
import sys
import time
from pathlib import Path
from typing import Any

import click

from pisa_emo.cli.options import PATH, table_options, table_reading
from pisa_support.errors import PisaError
from pisa_support.process import system

_FAILURES_SHOWN = 10
maximise_option = click.option(
    "--maximise", metavar="NAMES", help="Maximised columns of plain files, such as f1,f2; or all."
)
objectives_option = click.option(
    "--objectives", metavar="NAMES", help="The objective columns of plain files; or all."
)


def names_in(text: str | None) -> list[str]:
    """A comma within brackets belongs to a heading's unit."""
    return [name.strip() for name in re.split(r",(?![^(\[]*[)\]])", text)] if text else []


def _reading(given: dict[str, Any]) -> dict[str, Any]:
    """The options that `compare` and `pick` share."""
    return {
        "objectives": names_in(given["objectives"]),
        "maximise": names_in(given["maximise"]),
        "limits": given["limit"],
        "all_time": given["all_time"],
        **table_reading(given),
    }


def _report(inputs: list[str], out: Path, reading: dict[str, Any], **options: Any) -> None:
    """`options` that are None are those of a study's file, or else the defaults."""
    import pisa_assessment
    from pisa_assessment.loading import study_options
    from pisa_assessment.report.wording import terminal_text

    runs = pisa_assessment.load(inputs, **reading)
    given = {key: value for key, value in options.items() if value is not None}
    comparison = pisa_assessment.compare(runs, **study_options(inputs, runs) | given)
    print(terminal_text(comparison), flush=True)
    print(f"\nReport: {pisa_assessment.write_report(comparison, out)}")


@click.command()
@click.argument("file", type=PATH)
@click.option("--out", type=PATH, metavar="DIR", help="The study's folder [studies/NAME].")
@click.option(
    "--workers", type=click.IntRange(1, 1000), metavar="N", help="Runs at once [one per processor]."
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler; DIR must be shared."
)
@click.option("--no-report", is_flag=True, help="Only run; assess later with `pisa compare DIR`.")
@click.option("--rerun", is_flag=True, help="Make the runs again whose settings or files changed.")
@click.option(
    "--rerun-older", is_flag=True, help="Make the runs of another version of pisa-emo again."
)
def study(
    file: Path, out: Path | None, workers: int | None, scheduler: str | None, **flags: bool
) -> None:
    """Run selectors × variators × seeds, and compare them.

    The same command picks up where an interrupted study stopped.
    """
    from pisa_emo.launch.display import ProgressDisplay
    from pisa_emo.launch.progress import time_left
    from pisa_emo.study.file import read_study
    from pisa_emo.study.running import Rerun, run_study

    planned, folder = read_study(file), out or Path("studies", file.stem)
    cells, rerun = planned.cells, Rerun(flags["rerun"], flags["rerun_older"])
    started = time.monotonic()

    def on_done(ended: int, failed: int) -> None:
        if display.due():
            display.show(
                f"{ended} of {len(cells)} runs" + f", {failed} failed" * bool(failed),
                ended / len(cells),
                time_left((time.monotonic() - started) * (len(cells) - ended) / max(ended, 1)),
            )

    with ProgressDisplay() as display:
        counts = run_study(
            planned, folder, workers or system.processors(), scheduler, rerun, on_done
        )
    print(
        f"{folder}: {counts.new} runs done now, {counts.earlier} earlier, "
        f"{len(counts.failures)} failed\n"
    )
    for path, reason in list(counts.failures.items())[:_FAILURES_SHOWN]:
        print(f"failed: {path}: {reason}", file=sys.stderr)
    if flags["no_report"]:
        for note in counts.notes:
            print(f"Note: {note}.")
    elif counts.new + counts.earlier:
        _report([str(folder)], folder / "report", {})
    if counts.failures:
        raise PisaError(
            f"{len(counts.failures)} of {len(cells)} runs failed; study.json lists them"
        )


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="[NAME=]PATH...")
@click.option(
    "--out", type=PATH, default="report", metavar="DIR", help="The report's folder [report]."
)
@click.option(
    "--indicator",
    metavar="NAME",
    help="The indicator that decides [hypervolume].",
)
@click.option("--control", metavar="NAME", help="Test the other algorithms only against this one.")
@click.option(
    "--test",
    type=click.Choice(["mann-whitney", "randomisation"]),
    default="mann-whitney",
    help="The test that decides.",
)
@click.option(
    "--level",
    type=click.FloatRange(0, 0.5, min_open=True),
    default=0.05,
    metavar="P",
    help="Significance level [0.05].",
)
@click.option(
    "--all-time", is_flag=True, help="Judge everything a run ever found, not its last archive."
)
@click.option(
    "--reference-front",
    type=PATH,
    metavar="FILE",
    help="The true front, if the runs do not bring one.",
)
@click.option(
    "--reference-point",
    metavar="'X Y …'",
    help="The hypervolume's reference point, in natural units.",
)
@click.option(
    "--bounds",
    type=click.Choice(["auto", "all", "reference", "none"]),
    help="Scale over all fronts, over the reference set, or not at all [auto].",
)
@objectives_option
@maximise_option
@click.option(
    "--limit", multiple=True, metavar="'NAME<=X'", help="Count only such rows of plain files."
)
@table_options
def compare(inputs: tuple[str, ...], out: Path, **given: Any) -> None:
    """Say which algorithm is better, and write an HTML report.

    PATH is a run, a study, a folder of runs or of front files, a monitor's OUTBASE, or a table:
    text, a workbook, or the output of Optuna, Dakota, MOEAFramework, jMetal, pymoo or Platypus.
    Paths with the same NAME are pooled.
    """
    from pisa_support.parameters import reals
    from pisa_support.text.settings import Setting

    point = given["reference_point"]
    if point is not None:
        point = reals("reference point", "").read(Setting("", point, "--reference-point"))
    reading = _reading(given) | {"reference_front": given["reference_front"]}
    options = {key: given[key] for key in ("indicator", "test", "level", "bounds", "control")}
    _report(list(inputs), out, reading, reference_point=point, **options)


@click.command()
@click.argument("path", metavar="PATH", type=PATH)
@click.option(
    "--weight",
    multiple=True,
    metavar="NAME=W",
    help="An objective's importance; the others have 1.",
)
@click.option(
    "--limit", multiple=True, metavar="'NAME<=X'", help="Keep only such designs; also >=, ==, !=."
)
@click.option(
    "--top", type=click.IntRange(1), default=1, metavar="N", help="How many designs to show [1]."
)
@click.option("--all-time", is_flag=True, help="Insist on nondominated.csv, which is the default.")
@objectives_option
@maximise_option
@table_options
def pick(path: Path, top: int, **given: Any) -> None:
    """Choose one design from a run, or from any tool's table of results.

    By default it is the knee: the design that gives up least in all objectives together. With
    one objective, it is the best design.
    """
    from pisa_assessment.picking import describe_choice
    from pisa_assessment.picking import pick as choose
    from pisa_emo.cli.options import assignments
    from pisa_support.parameters import real

    weights = {
        s.key: real("weight", 1.0, "").read(s) for s in assignments("--weight", given["weight"])
    }
    choice = choose(path, weights=weights, **_reading(given))
    print(describe_choice(choice, top))


COMMANDS = (study, compare, pick)
