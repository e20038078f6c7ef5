"""Reading what a PISA monitor leaves behind: OUTBASE.txt, and OUTBASE.G for each generation."""

import re
from pathlib import Path

from pisa_assessment.points import points_of
from pisa_assessment.runs import Moment, Run
from pisa_support.tables.sheets import Reading
from pisa_support.tables.sources import Source
from pisa_support.text.decoding import read_text


def numbered_files(base: Path) -> dict[int, Path]:
    """The files BASE.N by number, in order."""
    siblings = base.parent.iterdir() if base.parent.is_dir() else ()
    found = {p: re.fullmatch(rf"{re.escape(base.name)}\.([0-9]+)", p.name) for p in siblings}
    return dict(sorted((int(match[1]), path) for path, match in found.items() if match))


def _information(base: Path) -> str:
    path = base.with_name(base.name + ".txt")
    text = read_text(path) if path.is_file() else ""
    return text if text.startswith("start commandLine") else ""


def is_monitor_base(base: Path) -> bool:
    """Other tools number their runs' files too, but do not end each with a blank line."""
    files = numbered_files(base).values()
    return bool(files) and (
        bool(_information(base)) or all(read_text(f).endswith(" \n\n") for f in files)
    )


def read_monitor(base: Path, until: Path | None = None) -> list[Run]:
    """The runs that reached the last generation, or the file `until`, with their history."""
    text = _information(base)
    sizes = [re.search(rf"(?mi)^\s*{key}[\s=]+([0-9]+)", text) for key in ("alpha", "lambda")]
    alpha, lambda_ = (int(size[1]) if size else 1 for size in sizes)
    generations = {}
    for generation, path in numbered_files(base).items():
        sheet = Source(path, Reading(header=0, gaps=True)).sheet
        generations[alpha + generation * lambda_] = [
            points_of(sheet, block, sheet.header) for block in sheet.blocks
        ]
        if path == until:
            break
    notes = [] if all(sizes) else [f"without {base}.txt, its 'evaluations' are generations"]
    last = max(generations)
    return [
        Run(
            until.name if until and until.suffix[1:].isdigit() else base.name,
            points,
            evaluations=last if all(sizes) else None,
            history=[
                Moment(count, runs[run]) for count, runs in generations.items() if run < len(runs)
            ],
            notes=notes,
            on_wire=True,
        )
        for run, points in enumerate(generations[last])
    ]
