"""`pisa new`."""

import os
from pathlib import Path
from typing import NamedTuple

import click

from pisa_emo.cli.options import PATH
from pisa_support.errors import InputError, suggest
from pisa_support.process.commands import pasteable


class Example(NamedTuple):
    """`path` is a folder or a file among the examples; `{}` in `command` is the copy's folder."""

    summary: str
    path: str
    command: str
    #: What must be installed first.
    needs: str = ""


EXAMPLES = {
    "truss": Example(
        "an external program with an input template",
        "truss",
        "run auto {}/truss.toml --evaluations 100",
    ),
    "crash": Example(
        "a Python function with three objectives",
        "crash",
        "run hypervolume {}/crash.py --evaluations 5000",
    ),
    "vessel": Example(
        "mixed variables, constraints, a maximised objective, known designs",
        "vessel",
        "run nsga2 {}/vessel.toml --evaluations 5000 -v initial={}/known.csv",
    ),
    "cantilever": Example(
        "a part in CalculiX, with two load cases and two meshes",
        "cantilever",
        "run auto {}/cantilever.toml --evaluations 60",
        "CalculiX (apt install calculix-ccx)",
    ),
    "filter": Example(
        "a circuit in ngspice, with standard component values",
        "filter",
        "run auto {}/filter.toml --evaluations 100",
        "ngspice (apt install ngspice)",
    ),
    "calibration": Example(
        "fitting a circuit in ngspice to a measured curve",
        "calibration",
        "run auto {}/calibration.toml --evaluations 60",
        "ngspice (apt install ngspice)",
    ),
    "recipe": Example(
        "a mixture that you make and test in a laboratory",
        "recipe",
        "ask {} --count 6 --evaluations 36",
    ),
    "forest": Example(
        "scikit-learn's error against model size, with conditional variables",
        "forest",
        "run auto {}/forest.py --evaluations 100",
        "scikit-learn (pip install scikit-learn)",
    ),
    "study": Example(
        "three selectors on three problems, with a report", "study.toml", "study {}/study.toml"
    ),
    "pisa-modules": Example(
        "a variator in shell and awk, and selectors in C and Python",
        "pisa-modules",
        "run spea2 {}/variator.sh --alpha 10 --generations 20",
        "sh and awk, which Windows lacks",
    ),
}


def _files(example: Example) -> list[Path]:
    """A wheel holds the examples inside this package, and a checkout at its top."""
    package = Path(__file__).absolute().parents[1]
    shipped = package / "examples"
    source = (shipped if shipped.is_dir() else package.parents[1] / "examples") / example.path
    return [source] if source.is_file() else sorted(filter(Path.is_file, source.iterdir()))


def _copy(files: list[Path], folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    for file in files:
        if os.path.lexists(folder / file.name):
            raise InputError(f"{folder / file.name} exists already; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        content = file.read_bytes()
        (folder / file.name).write_bytes(content)
        if content.startswith(b"#!"):  # Not every installer keeps the permission.
            (folder / file.name).chmod(0o755)


@click.command()
@click.argument("name", metavar="[EXAMPLE]", required=False)
@click.argument("folder", metavar="[DIR]", type=PATH, required=False)
def new(name: str | None, folder: Path | None) -> None:
    """Copy an example to start from, or list them.

    DIR is named after the example by default.
    """
    if name is None:
        print("Copy one with `pisa new EXAMPLE [DIR]`:")
        print(*(f"  {key:14}{example.summary}" for key, example in EXAMPLES.items()), sep="\n")
        return
    example = EXAMPLES.get(name.lower())
    if example is None:
        raise InputError(f"there is no example '{name}'; {suggest(name, EXAMPLES)}")
    files, folder = _files(example), folder or Path(name.lower())
    _copy(files, folder)
    place = f"./{folder}" if str(folder).startswith("-") else str(folder)
    words = [word.replace("{}", place) for word in example.command.split()]
    print(f"Copied {', '.join(file.name for file in files)} to {folder}.")
    if example.needs:
        print(f"It needs {example.needs}.")
    if words[0] == "run" and words[2].endswith((".toml", ".py")):
        print(f"Try one design, then run it:\n\n    pisa try {pasteable(words[2])}")
    else:
        print("Ask for the first designs with:\n" if words[0] == "ask" else "Run it with:\n")
    print(f"    pisa {pasteable(*words)}")
