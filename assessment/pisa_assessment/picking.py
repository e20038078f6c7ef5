"""Choosing one design from a front."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np

from pisa_assessment.front_files import FrontFile, Row, read_front_file
from pisa_assessment.run_folders import objectives_of
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError, suggest
from pisa_support.text.decoding import to_number
from pisa_support.text.stored import read_record

# A front must bulge by this much, in scaled units, to have a knee.
_LEAST_BULGE = 0.02


class Choice(NamedTuple):
    """The candidates, best first, as the file spells them."""

    method: str
    designs: list[dict[str, str]]
    #: For each design and objective: 0 at the candidates' best value, 1 at their worst.
    regret: Floats
    objectives: list[str]


def pick(
    path: str | os.PathLike[str],
    *,
    weights: Mapping[str, float] | None = None,
    limits: Sequence[str] = (),
    all_time: bool = False,
    objectives: Sequence[str] = (),
    maximise: Sequence[str] = (),
) -> Choice:
    """Rank the designs of a run's folder or a CSV file that meet `limits`, such as "mass<=3".

    With `weights`, by the least weighted worst regret; otherwise the knee comes first.
    """
    file, names, directions = _open(Path(path), all_time, objectives, maximise)
    rows = file.feasible_rows()
    if (place := file.column("problem")) is not None and len({row[1][place] for row in rows}) > 1:
        raise InputError(f"{file.table.path} holds several problems; pick from one at a time")
    if not rows:
        raise InputError(
            f"{file.table.path} holds no feasible design; run for longer, or ease the constraints"
        )
    for limit in limits:
        rows = _within(file, rows, limit)
    costs = file.numbers(rows, names) * np.where(directions, -1, 1)
    front = np.flatnonzero(moocore.is_nondominated(costs, keep_weakly=True))
    extent = np.ptp(costs[front], axis=0)
    regret = (costs[front] - costs[front].min(axis=0)) / np.where(extent > 0, extent, 1.0)
    method, order = _ranking(regret, _weights(weights, names) if weights else None)
    designs = [dict(zip(file.header, rows[row][1], strict=True)) for row in front[order]]
    return Choice(method, designs, regret[order], names)


def _open(
    path: Path, all_time: bool, objectives: Sequence[str], maximise: Sequence[str]
) -> tuple[FrontFile, list[str], list[bool]]:
    source = path / ("nondominated.csv" if all_time else "front.csv") if path.is_dir() else path
    if (path / "study.json").is_file():
        raise InputError(f"{path} is a study; name one of its runs, under {path / 'runs'}")
    if all_time and (path / "run.json").is_file() and not source.exists():
        raise InputError("only runs of your own problems keep all designs; remove --all-time")
    file = read_front_file(source)
    ours = ("front.csv", "nondominated.csv", "evaluations.csv")
    if source.name in ours and (source.parent / "run.json").is_file():
        record = read_record(source.parent / "run.json")
        if objectives or maximise:
            raise InputError("a run knows its objectives; use --weight to favour some")
        if "objectives" in record:
            return file, *objectives_of(record)
    names = file.objective_names(objectives)
    raised = names if "all" in maximise else [file.header[file.require(name)] for name in maximise]
    return file, names, [name in raised for name in names]


def _within(file: FrontFile, rows: list[Row], limit: str) -> list[Row]:
    match = re.fullmatch(r"(.+?)\s*(<=|>=|<|>)(.+)", limit.strip())
    bound = to_number(match[3]) if match else None
    if match is None or bound is None:
        raise InputError(
            f"cannot read the limit '{limit}'; write it as 'NAME<=2.5' or 'NAME>=2.5', in quotes"
        )
    values = file.numbers(rows, [match[1]])[:, 0]
    meets = {
        "<=": values <= bound,
        ">=": values >= bound,
        "<": values < bound,
        ">": values > bound,
    }[match[2]]
    if not meets.any():
        raise InputError(
            f"no design meets '{limit}'; those left range from {values.min():.6g} to "
            f"{values.max():.6g}"
        )
    return [row for row, kept in zip(rows, meets, strict=True) if kept]


def _weights(given: Mapping[str, float], names: list[str]) -> Floats:
    for name in given:
        if name not in names:
            raise InputError(f"there is no objective '{name}' to weight; {suggest(name, names)}")
    weights = np.array([given.get(name, 1.0) for name in names], float)
    if weights.min() < 0 or not weights.any():
        raise InputError("weights must not be negative, and one must be above 0")
    return weights


def _ranking(regret: Floats, weights: Floats | None) -> tuple[str, Sequence[int]]:
    total = regret.sum(axis=1)
    if weights is not None:
        # The worst weighted regret, unlike the sum, can reach the hollow parts of a front.
        return "the best fit to your weights", np.lexsort(
            [total, (regret * weights).max(axis=1)]
        ).tolist()
    if total.min() < total[regret.argmin(axis=0)].min() - _LEAST_BULGE:
        return "the knee", np.argsort(total, kind="stable").tolist()
    return "the most balanced design (this front has no knee)", np.lexsort(
        [total, regret.max(axis=1)]
    ).tolist()


def describe_choice(choice: Choice, top: int) -> str:
    """The first few designs, for a terminal."""
    lines = [f"Of {len(choice.designs)} nondominated candidates, {choice.method}:"]
    for design, regret in zip(choice.designs[:top], choice.regret, strict=False):
        shares = dict(zip(choice.objectives, regret.tolist(), strict=True))
        width = max(map(len, design))
        lines.append("")
        for name, cell in design.items():
            remark = (
                f"  ({shares[name]:.0%} of the way from best to worst)" if name in shares else ""
            )
            lines.append(f"  {name:{width}}  {cell}{remark}")
    return "\n".join(lines)
