"""The multi-objective 0/1 knapsack problem (Zitzler and Thiele 1999)."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pisa_protocol.roles import Floats, random_stream
from pisa_support.errors import InputError
from pisa_support.parameters import Options, Values, input_file, integer
from pisa_support.text.decoding import read_text, to_number
from pisa_variators.operators.base import MAX_VARIABLES, Genomes
from pisa_variators.problems.benchmark import Benchmark, Shape, require

_MOST_CELLS = 10_000_000
_FIELD = re.compile(r"(capacity|weight|profit)\s*:?\s*(.*)")
_HEADING = re.compile(r"=*|#.*|(knapsack|item)\s+[0-9]+\s*:?")
_TITLE = re.compile(r"knapsack problem specification\D*([0-9]+) knapsacks?\D*([0-9]+) items?.*")


class Items(Options):
    instance = input_file("instance", "a Zitzler-Thiele file; none generates an instance")
    length = integer(
        "length", None, "number of items; none is the file's, or 100", 1, MAX_VARIABLES
    )


class Instance(NamedTuple):
    """Weights and profits are (knapsacks, items)."""

    capacities: Floats
    weights: Floats
    profits: Floats


def random_instance(knapsacks: int, items: int, seed: int) -> Instance:
    """Integers from 10 to 100; each capacity is half its knapsack's total weight."""
    require("knapsack", "length", items, 1, _MOST_CELLS // knapsacks)
    drawn = random_stream(seed, "instance").integers(10, 101, (2, knapsacks, items)).astype(float)
    return Instance(drawn[0].sum(axis=1) / 2, drawn[0], drawn[1])


def read_instance(path: Path) -> Instance:
    """An instance in Zitzler and Thiele's layout."""
    knapsacks: list[dict[str, list[float]]] = []
    declared = None
    for number, line in enumerate(read_text(path).lower().split("\n"), 1):
        line = " ".join(line.split())
        if title := _TITLE.fullmatch(line):
            declared = int(title[1]), int(title[2])
        elif not _HEADING.fullmatch(line):
            field = _FIELD.fullmatch(line)
            value = to_number(field[2]) if field else None
            if not field or value is None or not 0 <= value < 1e15:
                raise InputError(
                    f"{path}, line {number}: cannot read '{line[:60]}'; expected 'capacity:', "
                    "'weight:' or 'profit:' and a non-negative number with a decimal point"
                )
            if field[1] == "capacity":
                knapsacks.append({"capacity": [], "weight": [], "profit": []})
            elif not knapsacks:
                raise InputError(f"{path}, line {number}: put a 'capacity:' line before the items")
            knapsacks[-1][field[1]].append(value)
    counts = [len(knapsack[key]) for knapsack in knapsacks for key in ("weight", "profit")]
    if (
        len(set(counts)) != 1
        or not counts[0]
        or declared not in (None, (len(knapsacks), counts[0]))
    ):
        raise InputError(
            f"{path}: incomplete; each knapsack needs a weight and a profit for each item that "
            f"line 1 announces, but {len(knapsacks)} knapsacks have these numbers of them: {counts}"
        )
    fields = [np.array([knapsack[key] for knapsack in knapsacks]) for key in knapsacks[0]]
    return Instance(fields[0][:, 0], fields[1], fields[2])


def _known_front(path: Path, dim: int) -> Floats:
    from pisa_support.tables.cells import read_table

    table = read_table(path)
    rows = [[table.number(line, cell) for cell in cells] for line, cells in table.rows if cells]
    if {len(row) for row in rows} != {dim}:
        raise InputError(f"{path}: each line must hold {dim} profits; mend or remove the file")
    return np.array(rows)


def knapsack(name: str, dim: int, values: Values) -> Benchmark:
    """Profits are maximised. An overfull choice is repaired for evaluation; its bits stay."""
    front, given = None, Items(values)
    if given.instance:
        path = Path(given.instance)
        instance = read_instance(path)
        knapsacks, items = instance.weights.shape
        require(str(path), "dim", dim, knapsacks, knapsacks)
        require(str(path), "length", given.length or items, items, items)
        beside = path.with_name(path.name + ".pareto")
        front = _known_front(beside, dim) if beside.is_file() else None
    else:
        instance = random_instance(dim, given.length or 100, Shape(values).instance_seed)
    ratios = (instance.profits / np.maximum(instance.weights, 1e-100)).max(axis=0)
    best_first = np.argsort(ratios, kind="stable")[::-1]
    sorted_weights, item_places = instance.weights[:, best_first], np.argsort(best_first)

    def packed(bits: Genomes) -> Genomes:
        # Dropping the worst items until all fits leaves the longest run of the best that fits.
        chosen = bits.take(best_first, axis=1)
        fitting = chosen.copy()
        for weights, capacity in zip(sorted_weights, instance.capacities, strict=True):
            fitting &= (chosen * weights).cumsum(axis=1) <= capacity
        return fitting.take(item_places, axis=1)

    return Benchmark(
        dim,
        len(best_first),
        lambda bits: np.einsum("bi,ki->bk", packed(bits).astype(float), instance.profits),
        None if front is None else lambda count: front,
        maximised=True,
        offset=instance.profits.sum(axis=1),
        phenotype=packed,
    )
