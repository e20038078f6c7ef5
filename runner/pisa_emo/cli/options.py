"""Options that several commands share."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from pisa_support.errors import InputError
from pisa_support.text.settings import Setting, format_value

Decorated = TypeVar("Decorated", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)
SECONDS = click.FloatRange(0, 1e9, min_open=True)

# Numbers stay text here, so that they are checked once, by their parameter's declaration.
SIZES = {
    "alpha": "Initial population and archive size; mu and lambda follow it.",
    "mu": "Parents per generation.",
    "lambda": "Offspring per generation.",
    "dim": "Number of objectives.",
}
LIMITS = {
    "generations": "Generations, the initial population being the first [250].",
    "evaluations": "Most evaluations; never exceeded.",
    "time-limit": "Seconds after which no new generation begins.",
    "stagnation": "Stop after so many generations without improvement.",
}
EVALUATING = {
    "workers": "Processes that evaluate your own problem [1].",
    "scheduler": "Address of a Dask scheduler to evaluate on instead.",
}


def declare(*groups: Mapping[str, str]) -> Callable[[Decorated], Decorated]:
    """Add a `--NAME VALUE` option for each entry."""

    def decorate(command: Decorated) -> Decorated:
        for name, text in reversed([entry for group in groups for entry in group.items()]):
            metavar = "ADDRESS" if name == "scheduler" else "N"
            command = click.option(f"--{name}", metavar=metavar, help=text)(command)
        return command

    return decorate


asynchronous = click.option(
    "--async/--no-async",
    "async",
    default=None,
    help="Give a free worker a new design at once; not reproducible [no, but auto may choose it].",
)


def collect(given: Mapping[str, Any], *groups: Iterable[str]) -> list[Setting]:
    """The declared options that were given, under their parameter keys."""
    names = {name: name.replace("-", "_") for group in groups for name in group}
    return [
        Setting("maxgen" if key == "generations" else key, format_value(given[key]), f"--{name}")
        for name, key in names.items()
        if given[key] is not None
    ]


def assignments(flag: str, texts: Iterable[str]) -> list[Setting]:
    """`KEY=VALUE` arguments as settings."""
    settings = []
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} {text}: write {flag} KEY=VALUE")
        settings.append(Setting(key.strip(), value.strip(), f"{flag} {text}"))
    return settings


def table_options(command: Decorated) -> Decorated:
    """The options that settle what a table leaves open."""
    for option in (
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
        click.option(
            "--decimal", type=click.Choice(["point", "comma"]), help="A table's decimal mark."
        ),
        click.option(
            "--header", metavar="LINE", help="The line of a table that names its columns; or none."
        ),
    ):
        command = option(command)
    return command


def table_reading(given: Mapping[str, Any]) -> dict[str, Any]:
    """What `table_options` gave, as keywords."""
    header = given["header"]
    if header is not None and not re.fullmatch("(?i)none|[1-9][0-9]{0,8}", header):
        raise InputError(f"--header takes the number of a line, from 1, or none; not '{header}'")
    return {
        "header": header and (int(header) if header.isdigit() else 0),
        "decimal": given["decimal"] or "",
        "sheet": given["sheet"] or "",
    }
