"""`pisa try`."""

import contextlib
from pathlib import Path

import click

from pisa_emo.cli.options import PATH
from pisa_support.errors import InputError, PisaError


@click.command("try")
@click.argument("problem", type=PATH)
@click.argument("values", metavar="[NAME=VALUE]...", nargs=-1)
@click.option("--out", type=PATH, metavar="DIR", help="Where a command runs [runs/try-PROBLEM].")
@click.option("--seed", type=click.IntRange(0), default=1, metavar="N", help="The run's seed [1].")
def try_(problem: Path, values: tuple[str, ...], out: Path | None, seed: int) -> None:
    """Evaluate one design, and show where each output's value came from.

    PROBLEM is your .toml or .py file. A variable that you do not give lies mid-range. With load
    cases, all are called unless you give case=NAME; fidelity=NAME chooses another than the last.
    """
    from pisa_emo.cli import trial_report
    from pisa_emo.store.folder import new_folder
    from pisa_models.campaign.trial import design_from, try_design
    from pisa_models.designs import in_case
    from pisa_models.problem.files import load_problem
    from pisa_models.simulators.command import Command

    if problem.suffix.lower() not in (".toml", ".py"):
        raise InputError(f"{problem}: name your problem's .toml or .py file; `pisa new` copies one")
    for text in values:
        if "=" not in text:
            raise InputError(f"{text}: write NAME=VALUE, with no space around the =")
    loaded = load_problem(problem)
    typed, setups = loaded.split(dict(text.split("=", 1) for text in values))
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
