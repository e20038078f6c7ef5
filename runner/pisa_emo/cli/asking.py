"""`pisa ask` and `pisa tell`."""

from pathlib import Path
from typing import Any

import click

from pisa_emo.cli.options import PATH, assignments, collect, table_options, table_reading
from pisa_support.errors import InputError

_problem = click.option(
    "--problem", type=PATH, metavar="FILE", help="The problem file, at first or if it has moved."
)


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@_problem
@click.option(
    "--count", "-n", type=click.IntRange(1, 100_000), default=1, metavar="N", help="How many [1]."
)
@click.option("--pending", is_flag=True, help="Write the designs that are still out, and no new.")
@click.option("--fix", multiple=True, metavar="NAME=VALUE", help="One value for these designs.")
@click.option("--evaluations", type=int, metavar="N", help="The budget [100, or as before].")
@click.option("--selector", metavar="NAME", help="One of our selectors [auto].")
@click.option("--seed", type=int, metavar="N", help="The run's seed [1].")
@click.option("--alpha", type=int, metavar="N", help="The size of the population.")
@click.option(
    "-s", "selector_options", multiple=True, metavar="KEY=VALUE", help="For the selector."
)
@click.option(
    "-v", "variator_options", multiple=True, metavar="KEY=VALUE", help="For the variator."
)
def ask(folder: Path, problem: Path | None, count: int, pending: bool, **given: Any) -> None:
    """Get designs to evaluate yourself, as a CSV file in DIR.

    The first call starts the run, from --problem or DIR/problem.toml. That file needs no
    [evaluator], and may be edited later. Fill the results in, and hand the table to `pisa tell`.
    """
    from pisa_emo.asking import commands
    from pisa_emo.asking.ask_tell_run import AskTellRun, OptimiserSettings

    if pending and given["fix"]:
        raise InputError("--fix is for new designs, and --pending gives none; leave one out")
    settings = OptimiserSettings(
        _problem_in(folder, problem),
        given["selector"],
        collect(given, ["evaluations", "seed", "alpha"]),
        assignments("-s", given["selector_options"]),
        assignments("-v", given["variator_options"]),
    )
    fix = {setting.key: setting.text for setting in assignments("--fix", given["fix"])}
    print(
        *commands.ask(AskTellRun(folder, settings), None if pending else count, fix, folder),
        sep="\n",
    )


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.argument("file", type=PATH)
@_problem
@click.option("--correct", is_flag=True, help="Let it change or withdraw what was told before.")
@table_options
def tell(folder: Path, file: Path, problem: Path | None, correct: bool, **given: Any) -> None:
    """Hand in results: a table of `pisa ask`, filled in.

    What is left empty stays pending. Write `failed` or `cancelled` in place of a result. A row
    without an id is a design of your own.
    """
    from pisa_assessment.points import reading_of
    from pisa_emo.asking import commands
    from pisa_emo.asking.ask_tell_run import AskTellRun, OptimiserSettings

    reading = reading_of(**table_reading(given))
    run = AskTellRun(folder, OptimiserSettings(_problem_in(folder, problem), None, [], [], []))
    print(*commands.tell(run, file, reading, correct, folder), sep="\n")


def _problem_in(folder: Path, named: Path | None) -> Path | None:
    """DIR/problem.toml stands in only for a file that is neither named nor known to the run."""
    from pisa_emo.store.record import problem_file
    from pisa_models.history.folder import RECORD_NAME, RunRecord

    if named or not (default := folder / "problem.toml").is_file():
        return named
    stored = (folder / RECORD_NAME).exists() and problem_file(RunRecord.read(folder), folder)
    return None if stored and Path(stored).is_file() else default


COMMANDS = (ask, tell)
