"""Which files of another tool's folder hold runs."""

import re
from pathlib import Path
from typing import NamedTuple

from pisa_support.tables.formats import jmetal, pymoo
from pisa_support.tables.unpacking import COMPRESSED_SUFFIXES
from pisa_support.text.phrases import listed

_TEXT = re.compile(r"|\.(csv|tsv|txt|dat|out|pf|ref|set|pareto|runtime|[0-9]+)")
_OTHER = re.compile(r"\.(xlsx?|xlsm|ods|np[yz]|jsonl?)")


class RunFile(NamedTuple):
    """The algorithm and the problem are empty unless the folders name them."""

    path: Path
    algorithm: str = ""
    problem: str = ""


def uncompressed(path: Path) -> Path:
    """front.csv for front.csv.gz."""
    return path.with_suffix("") if path.suffix.lower() in COMPRESSED_SUFFIXES else path


def run_files(folder: Path) -> tuple[list[RunFile], list[str]]:
    """The files, and a note on all else that is there."""
    entries = [
        entry for entry in sorted(folder.iterdir()) if not entry.name.startswith((".", "~$"))
    ]
    files = [entry for entry in entries if entry.is_file()]
    chosen = list(filter(jmetal.is_run, files))
    variables = [file for file in files if jmetal.kind(file) == "VAR"]
    used = {*variables[: None if chosen else 0], *filter(pymoo.is_companion, files)}
    files = [file for file in files if file not in used and file not in variables]
    # A jMetal experiment keeps its runs in data/ALGORITHM/PROBLEM/.
    tree = [*folder.glob("data/*/*/FUN*")] or [*folder.glob("*/*/FUN*")]
    if tree and not chosen:
        found = [RunFile(file, file.parts[-3], file.parts[-2]) for file in sorted(tree)]
        return found, ["of this jMetal experiment, only the runs' FUN and VAR files are read"]
    # A workbook or JSON file beside text files is more likely a summary or settings than a run.
    for kind in (_TEXT, _OTHER):
        chosen = chosen or [
            file for file in files if kind.fullmatch(uncompressed(file).suffix.lower())
        ]
    chosen = [f for f in chosen if uncompressed(f) == f or uncompressed(f) not in chosen]
    taken = {*chosen, *used}
    others = [entry.name + "/" * entry.is_dir() for entry in entries if entry not in taken]
    return list(map(RunFile, chosen)), [f"not read as runs: {listed(others)}"] * bool(others)
