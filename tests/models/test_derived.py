"""Expressions, and values derived from variables and outputs."""

import math
from pathlib import Path

import pytest

from helpers import log_of, rows_of
from pisa_emo import Command, InputError, PisaError, Problem, Result
from pisa_models.problem.expressions import Expression
from small_models import line, small

VALUES = {"w": 2.0, "n": 3, "yield": 5.0, "v": [1.0, -4.0], "kind": "rib", "höhe": 1.5}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("w * n + 1", 7.0),
        ("-w^2 * 3", -12.0),
        ("2 * n ** 2 // 4", 4),
        ("yield / w + höhe", 4.0),
        ("pi * sqrt(w * 8)", 4 * math.pi),
        ("max(abs(v)) + min(w, n, 7) + v[-1]", 2.0),
        ("sum(v^2) + mean(v)", 15.5),
        ("w if kind == 'rib' and 1 < n <= 3 else unknown", 2.0),
        ("ceil(w / 1.5e0)", 2),
    ],
)
def test_arithmetic(text, value):
    found = Expression(text)(VALUES)
    assert found == value and type(found) is type(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("open('made', 'w')", "no function 'open'"),
        ("(w + 1).real", "more than arithmetic"),
        ("[w, n]", "more than arithmetic"),
        ("1,5 * w", "more than arithmetic"),
        ("w # twice", "cannot read"),
        ("sqr(w)", "did you mean 'sqrt'"),
        ("sqrt(w, n)", "takes one value"),
        ("(w", "check its brackets"),
        ("w+" * 50_000 + "w", "limit of 2000 characters"),
        ("-" * 900 + "w", "limit of 200"),
        ("(" * 900 + "w" + ")" * 900, "cannot read"),
        (3, "in quotes"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_arithmetic_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Expression(text)


@pytest.mark.parametrize("text", ["9^9^9", "kind * 999999999", "1 / (n - 3)", "(-w)^0.5", "v[2]"])
def test_what_cannot_be_computed_fails_at_once(text):
    with pytest.raises(ValueError):
        Expression(text)(VALUES)


def test_derived_values_reach_the_template_and_become_objectives():
    Path("deck.tpl").write_text("load = {area:.3f}\ncells = {cells}\n")
    problem = Problem(
        Command("cat deck", template="deck.tpl"),
        variables={"w": (1, 2), "h": (1, 2), "price": 3},
        derived={
            "cost": "price * area",
            "area": "w * h",
            "cells": "ceil(10 * w)",
            "margin": "load / w",
        },
        objectives={"cost": "min", "margin": "max"},
    )
    small(problem, generations=1, out="o")
    for record, found in zip(log_of("o"), Result.load("o").all_designs, strict=True):
        w, h = record["design"]["w"], record["design"]["h"]
        assert record["outputs"].keys() == {"load"} and record["inputs"].keys() == {"area", "cells"}
        assert found["load"] == found["area"] == round(w * h, 3)
        assert (found["cost"], found["margin"]) == pytest.approx(
            (3 * found["area"], found["load"] / w)
        )
    assert {"cost", "margin", "load", "area"} < set(rows_of("o/evaluations.csv")[0])


def test_a_function_returns_only_what_is_not_derived():
    result = small(line(lambda x: (x, x * x), derived={"b": "square - x"}))
    assert all(d["b"] == d["x"] ** 2 - d["x"] for d in result.designs)


def test_faults_name_the_value():
    with pytest.raises(InputError, match=r"it needs itself \(b → c → b\)"):
        line(derived={"b": "c", "c": "b + 1"})
    with pytest.raises(InputError, match="'y': it is written for the program, but 'xx' is no"):
        line(Command("echo {x} {y}"), derived={"y": "2 * xx"})
    with pytest.raises(PisaError, match="no value for 'mas', which 'b' needs"):
        small(line(lambda x: {"a": x, "mass": 1}, derived={"b": "mas"}))
    with pytest.raises(PisaError, match="'b' = 1 / zero cannot be computed: it divides by zero"):
        small(line(lambda x: {"a": x, "zero": 0}, derived={"b": "1 / zero"}))
