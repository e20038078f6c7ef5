"""The kinds of variables, under each variation."""

from pathlib import Path

import numpy as np
import pytest

from helpers import log_of, rows_of
from pisa_emo import Binary, Choice, InputError, Integer, Permutation, Real, Vector, resume, run
from pisa_models.problem.files import load_problem
from pisa_models.problem.space import Space
from small_models import line, small

KINDS = {
    "fixed": 7,
    "level": Real(2.5, 2.5),
    "gauge": Real(0.1, 0.75, step=0.1),
    "bolts": Integer(4, 20, step=4),
    "cells": Integer(1, 1000, log=True),
    "size": Choice(["S", "M", "L", "XL"], ordered=True),
    "wall": Vector([Real(0, 1), Integer(1, 3)]),
    "kind": Choice(["plain", "ribbed", "foam"]),
    "rib": Real(1, 2, when={"kind": "ribbed"}),
}


def panel(fixed, level, gauge, bolts, cells, size, wall, kind, rib):
    assert (fixed, level) == (7, 2.5) and (rib is None) == (kind != "ribbed")
    assert gauge in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7) and bolts in (4, 8, 12, 16, 20)
    assert type(cells) is int and 1 <= cells <= 1000 and wall.shape == (2,) and wall[1] in (1, 2, 3)
    waste = abs(np.log10(cells) - 1) + abs(bolts - 12) / 8 + len(size) + wall.sum() + (rib or 3)
    return gauge + waste, 1 - gauge + waste


@pytest.mark.slow
@pytest.mark.parametrize("variation", ["sbx", "cma", "gaussian", "de", "hybrid", "surrogate"])
def test_each_kind_works_with_each_variation(variation):
    problem, budget = line(panel, variables=KINDS), 40 if variation == "surrogate" else 600
    settings = {"alpha": 20, "variator_options": {"variation": variation}}
    result = run("hypervolume", problem, evaluations=budget, out="o", **settings)
    sums = [sum(record["outputs"].values()) for record in log_of("o")]
    assert not result.failed and result.objectives.sum(axis=1).min() < min(sums[:10]) - 1
    assert len({str(record["design"]) for record in log_of("o")}) == len(sums)
    assert variation == "surrogate" or resume("o", problem).designs == result.designs


@pytest.mark.parametrize("variation", ["cma", "de"])
def test_a_real_variation_orders_a_permutation(variation):
    def disorder(order):
        assert sorted(order) == list(range(6))
        return [sum(abs(item - place) for place, item in enumerate(order))] * 2

    problem = line(disorder, variables={"order": Permutation(range(6))})
    result = small(problem, generations=60, variator_options={"variation": variation})
    assert not result.failed and result.objectives.min() <= 2


def test_a_log_scaled_integer_gives_each_decade_its_share():
    small(
        line(lambda n: (n, -n), variables={"n": Integer(100, 10**6, log=True)}),
        alpha=200,
        generations=1,
        out="o",
    )
    assert 0.35 < np.mean([record["design"]["n"] < 10**4 for record in log_of("o")]) < 0.65


@pytest.mark.parametrize("variation", ["sbx", "surrogate"])
def test_inactive_variables_make_no_design_new(variation):
    variables = {
        "kind": Choice(["a", "b", "c"]),
        "cooled": Binary(when={"kind": ["a", "b"]}),
        "fans": Integer(1, 3, when={"cooled": True}),
    }
    problem = line(lambda kind, cooled, fans: (fans or 0, ord(kind)), variables=variables)
    settings = {"variator_options": {"variation": variation}, "out": "o"}
    result = small(problem, generations=None, evaluations=100, **settings)
    assert result.evaluations == Space(problem.variables, {}).conditions.count_designs() == 9
    assert result.ended == "every design has been evaluated"
    assert {row["fans"] for row in rows_of("o/evaluations.csv")} == {"", "1", "2", "3"}


def test_a_constraint_on_an_inactive_variable_does_not_apply():
    variables = {"on": Binary(), "x": Real(0, 1, when={"on": True})}
    problem = line(
        lambda on, x: (x or 2, -(x or 2)),
        variables=variables,
        derived={"size": "x"},
        constraints={"size": ">= 0.5"},
    )
    designs = small(problem).designs
    assert {d["x"] is None or d["x"] >= 0.5 for d in designs} == {True} and designs[-1]["a"] == 2


def load(entry):
    Path("p.toml").write_text(
        f'[variables]\nk = {{ options = ["a", "b"] }}\nv = {entry}\n[objectives]\na = "min"\n'
        '[evaluator]\ncommand = "true"\n'
    )
    return load_problem(Path("p.toml")).variables["v"]


@pytest.mark.parametrize(
    ("entry", "last"),
    [
        ("2.5", 2.5),
        ('{ value = "steel" }', "steel"),
        ("{ low = 0, high = 1, step = 0.3 }", 0.9),
        ('{ type = "integer", low = 2, high = 64, log = true }', 64),
        ("{ options = [1, 2, 5], ordered = true }", 5),
        ("{ low = 0, high = 1, length = 2 }", [1.0, 1.0]),
        ('{ low = 0, high = [1, 2], when = { k = "a" } }', [1.0, 2.0]),
        ('{ type = "binary", length = 2 }', [True, True]),
    ],
)
def test_the_kinds_in_a_problem_file(entry, last):
    assert load(entry).at(1.0) == last


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{ low = 0, high = 1, step = 2 }", "must fit"),
        ("{ low = 1, high = 9, step = 1, log = true }", "either log or step"),
        ('{ type = "integer", low = 0, high = 9, log = true }', "low above 0"),
        ('{ type = "integer", low = 0, high = 9, step = 1.5 }', "whole number"),
        ("{ low = [0, 0], high = [1, 1, 1] }", "one length"),
        ("{ low = 0, high = 1, length = 1000000000 }", "from 1 to 100000"),
        ('{ low = 0, high = 1, when = { k = "c" } }', "'k' is never 'c'"),
        ('{ low = 0, high = 1, when = { kk = "a" } }', "did you mean 'k'"),
        ('{ low = 0, high = 1, when = "k" }', "write when = "),
        ('"0, 1"', "give a range"),
    ],
)
def test_errors_name_the_variable_and_its_line(entry, message):
    with pytest.raises(InputError, match=f"line 3: 'v': .*{message}"):
        load(entry)
