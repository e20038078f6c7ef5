"""Rules that join several linear conditions, rules that nothing meets, and mistaken goals."""

from pathlib import Path

import numpy as np
import pytest

from helpers import pisa
from pisa_emo import InputError, Optimiser, PisaError, Problem, Real, Vector, run

CUBE = dict.fromkeys("abc", (0, 1))
PERCENTAGES = dict.fromkeys("abc", (0, 100))


def ruled(formula, limit, variables=CUBE, **derived):
    return Problem(
        variables=variables,
        objectives=["f", "g"],
        derived={"rule": formula} | derived,
        constraints={"rule": limit},
    )


@pytest.mark.parametrize(
    ("formula", "limit", "holds"),
    [
        ("a + b + c <= 0.01", ">= 1", lambda a, b, c: a + b + c <= 0.01),
        ("a + b + c == 1", "== 1", lambda a, b, c: a + b + c == 1),
        ("a + 0.45 <= b <= c - 0.45", "== 1", lambda a, b, c: a + 0.45 <= b <= c - 0.45),
        ("small and c / b > 30", ">= 0.5", lambda a, b, c: a < 0.01 and c > 30 * b),
        ("abs(a - b)", "<= 0.001", lambda a, b, c: abs(a - b) <= 0.001),
        ("abs(a - b) - 0.001", "<= 0", lambda a, b, c: abs(a - b) <= 0.001),
        ("0.01 - max(a, b)", ">= 0", lambda a, b, c: max(a, b) <= 0.01),
        ("abs(a - b) < 0.001 and small", ">= 1", lambda a, b, c: abs(a - b) < 0.001 and a < 0.01),
        ("max(a + b, abs(c - 0.5), 0)", "<= 0.01", lambda a, b, c: a + b + abs(c - 0.5) <= 0.02),
        ("min(b - a, c - b)", ">= 0.49", lambda a, b, c: min(b - a, c - b) >= 0.49),
    ],
)
def test_joined_linear_conditions_hold_by_construction(formula, limit, holds):
    rules, rng = ruled(formula, limit, small="a < 0.01").rules, np.random.default_rng(0)
    assert rules.holds_by_construction("rule")
    for move in (rules.spread, rules.repair):
        genomes = move(rng.random((40, 3)), {}, rng)
        assert all(holds(*row) for row in genomes.tolist()) and rules.allow(genomes).all()


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        ("a < 0.1 or b < 0.1", ">= 1"),
        ("a < b < c", "<= 0"),
        ("a^2 + (b - 0.5)^2 + (c - 0.5)^2 < 0.0001", ">= 1"),
        ("max(0, 0.01 - hypot(a - 0.5, b - 0.5))", ">= 0.001"),
        ("a < b and c", ">= 1"),
        ("abs(a - b)", ">= 0.5"),
        ("min(a, b)", "<= 0.1"),
        ("0.5 - abs(a - b)", "<= 0"),
        ("max(a, b * c)", "<= 0.5"),
    ],
)
def test_alternatives_and_curves_are_not_taken_for_linear(formula, limit):
    assert not ruled(formula, limit).rules.holds_by_construction("rule")


def test_a_rule_on_each_element_of_a_vector_is_kept_by_plain_variation():
    vectors = dict.fromkeys("vw", Vector((0, 1), 6))
    problem = ruled("max(w - v)", "<= -0.8", vectors)
    designs = Optimiser(problem, selector="nsga2", alpha=12).ask(12)
    gaps = np.array([np.subtract(design["v"], design["w"]) for design in designs])
    assert gaps.shape == (12, 6) and gaps.min() >= 0.8 and gaps.std() > 0.01


@pytest.mark.parametrize("formula", ["a / 3 + b / 7 + c / 9", "a * sqrt(2) + b * pi + c / 11"])
def test_a_design_that_is_moved_onto_a_limit_with_long_coefficients_keeps_it(formula):
    rules, rng = ruled(formula, "<= 0.1").rules, np.random.default_rng(0)
    assert rules.allow(rules.repair(rng.random((100, 3)), {}, rng)).all()


def paired(limit):
    sums = {"ab": "a + b", "bc": "b + c", "ac": "a + c"}
    return Problem(
        variables=PERCENTAGES,
        objectives=["f"],
        mixtures={"m": {"of": list("abc"), "total": 100, "most": 2}},
        derived=sums,
        constraints=dict.fromkeys(sums, limit),
    )


def test_rules_that_need_more_parts_than_a_mixture_allows_are_refused():
    with pytest.raises(InputError, match=r"no design .* allow more parts above zero"):
        Optimiser(paired("<= 80"))
    [design] = Optimiser(paired(">= 50")).ask()
    assert sorted(design.values()) == pytest.approx([0, 50, 50])


def test_steps_that_reach_no_total_are_refused():
    def stepped(total):
        variables = dict.fromkeys("ab", Real(0, 60, step=20)) | {"c": Real(0, 5, step=5)}
        mixture = {"of": list("abc"), "total": total}
        return Problem(variables=variables, objectives=["f"], mixtures={"m": mixture})

    with pytest.raises(InputError, match=r"'m': no design .* or a step"):
        Optimiser(stepped(95))
    [design] = Optimiser(stepped(125)).ask()
    assert design == {"a": 60, "b": 60, "c": 5}


def test_a_rule_that_fixed_values_break_is_refused():
    with pytest.raises(InputError, match="'rule': it is 4 in every design"):
        Optimiser(ruled("k^2", "<= 3", CUBE | {"k": 2.0}))
    assert Optimiser(ruled("k^2", "<= 4", CUBE | {"k": 2.0})).ask()


def test_a_goal_that_is_a_vector_of_variables_is_refused_before_any_evaluation():
    Path("problem.toml").write_text(
        "[variables]\nw = { low = 0, high = 1, length = 3 }\n[derived]\ngap = 'w - 0.5'\n"
        "[objectives]\nf = 'min'\n[constraints]\ngap = '<= 0'\n"
    )
    said = pisa("ask", ".", status=2)
    assert "line 4: 'gap': it is a vector of 3 values" in said and "max(…)" in said


def test_a_goal_that_is_a_curve_says_how_to_make_it_a_number():
    problem = Problem(lambda a: {"f": [a] * 30}, variables={"a": (0, 1)}, objectives=["f"])
    with pytest.raises(PisaError, match=r"'f' is a vector of 30 values, not a number; derive"):
        run("nsga2", problem, alpha=4, generations=1)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("wnd", "line 7: 'worst': there is no case 'wnd'; did you mean 'wind'?"),
        ("typhoon", "line 9: 'worst': it has a value for each case, since 'sag.typhoon' ends in"),
    ],
)
def test_a_mistaken_case_is_named_with_its_line(case, message):
    Path("problem.toml").write_text(
        "[variables]\na = [0, 1]\n[cases]\nwind = { load = 1 }\nsnow = { load = 2 }\n"
        f"[derived]\nworst = 'sag.{case}'\n[objectives]\nworst = 'min'\n"
    )
    assert message in pisa("ask", ".", status=2)
