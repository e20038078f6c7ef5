"""`pisa ask` and `pisa tell`."""

from pathlib import Path
from typing import Any

import click

from pisa_emo.cli.options import PATH, assignments, table_options, table_reading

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
    [evaluator]. Fill the results in, and hand the table to `pisa tell`.
    """
    from pisa_emo.asking.commands import ByTables

    if problem is None and (folder / "problem.toml").is_file():
        problem = folder / "problem.toml"
    for flag, key in (("-s", "selector_options"), ("-v", "variator_options")):
        given[key] = {setting.key: setting.text for setting in assignments(flag, given[key])}
    optimiser = ByTables(problem, out=folder, **given)
    print(*optimiser.ask_into_table(None if pending else count, folder), sep="\n")


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.argument("file", type=PATH)
@_problem
@table_options
def tell(folder: Path, file: Path, problem: Path | None, **given: Any) -> None:
    """Hand in results: a table of `pisa ask`, filled in.

    Empty rows stay pending. Write `failed` in place of a result, or a reason under `error`. A row
    without an id is a design of your own.
    """
    from pisa_assessment.points import reading_of
    from pisa_emo.asking.commands import ByTables

    if problem is None and (folder / "problem.toml").is_file():
        problem = folder / "problem.toml"
    reading = reading_of(**table_reading(given))
    print(*ByTables(problem, out=folder).tell_from_table(file, reading, folder), sep="\n")


COMMANDS = (ask, tell)
