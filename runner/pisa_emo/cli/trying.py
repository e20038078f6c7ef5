"""`pisa try`."""

import contextlib
from pathlib import Path
from typing import Any

import click

from pisa_emo.cli.checking import id_and_values, try_stored
from pisa_emo.cli.options import PATH
from pisa_support.errors import InputError, PisaError


@click.command("try")
@click.argument("path", metavar="PROBLEM | DIR ID", type=PATH)
@click.argument("words", metavar="[NAME=VALUE]...", nargs=-1)
@click.option("--out", type=PATH, metavar="DIR", help="Where a command runs [runs/try-PROBLEM].")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="The run's seed [1].")
@click.option(
    "--samples",
    type=click.IntRange(1, 1_000_000),
    metavar="N",
    help="With DIR: draw so many within the tolerances, and give the yield.",
)
@click.option(
    "--workers", type=click.IntRange(1, 1000), metavar="N", help="With DIR [as in the run]."
)
@click.option("--problem", type=PATH, metavar="FILE", help="With DIR: its problem, if that moved.")
def try_(
    path: Path, words: tuple[str, ...], out: Path | None, seed: int | None, **stored: Any
) -> None:
    """Evaluate one design: of a problem, to see how it is read; or of a run, to verify it.

    PROBLEM is your .toml or .py file, or pymoo:NAME. A variable that you do not give lies
    mid-range. With load cases, all are called unless you give case=NAME; fidelity=NAME chooses
    another than the last.

    DIR ID is a run's design. It is evaluated again with any values changed, and that is logged.
    """
    from pisa_models.options import PYMOO

    if path.is_dir():
        if out or seed is not None:
            raise InputError(
                "a run's design is evaluated in the run's folder; remove --out and --seed"
            )
        try_stored(path, words, stored["samples"], stored["workers"], stored["problem"])
    elif not (path.exists() or path.suffix or str(path).startswith(PYMOO)):
        raise InputError(f"{path}: no such file or folder; check the path")
    elif given := [name for name, value in stored.items() if value]:
        raise InputError(
            f"--{given[0]} is for a run's design, as in: pisa try DIR ID --{given[0]} …"
        )
    else:
        _try_file(path, words, out, 1 if seed is None else seed)


def _try_file(problem: Path, words: tuple[str, ...], out: Path | None, seed: int) -> None:
    from pisa_emo.cli import trial_report
    from pisa_emo.store.folder import new_folder
    from pisa_models.campaign.trial import design_from, try_design
    from pisa_models.designs import in_case
    from pisa_models.options import PYMOO
    from pisa_models.program import named_problem
    from pisa_models.simulators.command import Command

    if problem.suffix.lower() not in (".toml", ".py") and not str(problem).startswith(PYMOO):
        raise InputError(f"{problem}: name your problem's .toml or .py file; `pisa new` copies one")
    number, values = id_and_values(words)
    if number is not None:
        raise InputError(f"{number}: write NAME=VALUE, or name a run's folder before an id")
    loaded = named_problem(str(problem))
    typed, setups = loaded.split(values)
    setups = [setup for setup in setups if setup.fidelity == setups[-1].fidelity]
    design = design_from(loaded, typed)
    print(*trial_report.design_lines(loaded, design, setups[0]), sep="\n", flush=True)
    if loaded.rules.refusal(design) is not None:
        print(*trial_report.refusal_lines(loaded, design), sep="\n")
        return
    # An evaluation empties its folder first.
    if out and out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise InputError(f"{out} exists and is not an empty folder; name another")
    if out and Path.cwd().is_relative_to(out.resolve()):
        raise InputError(f"{out} is the current folder; name a new one")
    folder = out or Path("runs")
    if not out and isinstance(loaded.model.evaluator, Command):
        folder = new_folder(folder, f"try-{problem.stem}")
    outputs, verdict = dict[str, object](), None
    for setup in setups:
        own = folder / setup.folder_name(1) if len(setups) > 1 else folder
        verdict = (trial := try_design(loaded, design, own, seed, setup)).verdict
        with contextlib.suppress(BrokenPipeError):
            print(*trial_report.trial_lines(loaded, trial, own, setup), sep="\n", flush=True)
        if verdict.error:
            break
        outputs |= in_case(verdict.values, setup.case)
    else:
        if len(setups) == len(loaded.cases.names):
            verdict = loaded.goals_at[setups[0].fidelity].judge(design, outputs)
            print(*trial_report.across_cases_lines(loaded, verdict), sep="\n")
    if verdict and verdict.error:
        raise (InputError if verdict.is_ambiguous else PisaError)(verdict.error)
