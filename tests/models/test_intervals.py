"""Bounds from some cases hold whatever the other cases give."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bracket import CASES, bracket

OUTPUTS = [f"{name}.{case}" for name in "ab" for case in CASES]
NUMBERS = st.integers(-12, 12).map(lambda quarters: quarters / 4)
OF_ONE = "abs sqrt exp log tanh sin floor round - max min sum mean rms count hypot argmax"
OF_TWO = ["+", "-", "*", "/", "%", "<", ">=", "==", "and", "or"]
OF_SEVERAL = ["max", "min", "sum", "mean", "hypot", "rms"]
FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "a.gust", "b.ice", "load", "x", "2", "-0.5"]),
    lambda inner: (
        st.builds("{}({})".format, st.sampled_from(OF_ONE.split()), inner)
        | st.builds("({} {} {})".format, inner, st.sampled_from(OF_TWO), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(OF_SEVERAL), inner, inner)
        | st.builds("({})^{}".format, inner, st.sampled_from([2, 3, 0.5, -1]))
        | st.builds("({} if {} else {})".format, inner, inner, inner)
    ),
    max_leaves=5,
)


def goals_of(formula):
    return bracket(None, derived={"f": formula}, objectives=["f"], constraints={}).goals


def bounds_of(formula, known):
    return goals_of(formula).bounds_of({"x": 1.5, "y": 2.0}, known)[:, 0].tolist()


@pytest.mark.filterwarnings("ignore:Generating overly large repr")
@settings(max_examples=150)
@given(
    st.builds("{}({})".format, st.sampled_from(OF_SEVERAL), FORMULAS),
    st.fixed_dictionaries(dict.fromkeys(OUTPUTS, NUMBERS)),
    st.sets(st.sampled_from(OUTPUTS)),
)
def test_the_bounds_contain_the_true_value(formula, outputs, unknown):
    answer = goals_of(formula).judge({"x": 1.5, "y": 2.0}, outputs)
    low, high = bounds_of(formula, {n: v for n, v in outputs.items() if n not in unknown})
    if not answer.error:
        slack = 1e-12 * max(abs(answer.values["f"]), 1)
        assert low - slack <= answer.values["f"] <= high + slack


@pytest.mark.parametrize(
    ("formula", "bounds"),
    [
        ("max(a)", [2, np.inf]),
        ("min(x / load - a)", [-np.inf, -1.5]),
        ("sum(a^2) + x", [5.5, np.inf]),
        ("max(abs(a)) * load.ice", [4, np.inf]),
        ("count(a > 1)", [1, 3]),
        ("mean(a)", [-np.inf, np.inf]),
        ("a.gust * x", [3, 3]),
    ],
)
def test_usual_formulas_get_the_narrowest_bounds(formula, bounds):
    assert bounds_of(formula, {"a.gust": 2.0}) == bounds
