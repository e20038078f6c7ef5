"""Mixtures, and constraints on the variables alone."""

import itertools
import math
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from helpers import columns_of, log_of, pisa
from pisa_emo import (
    Binary,
    Choice,
    Command,
    InputError,
    Integer,
    Optimiser,
    Permutation,
    Problem,
    Real,
    Vector,
    run,
)
from small_models import line

CUBE = dict.fromkeys("xyz", (0, 1))
TENTHS = dict.fromkeys("xyz", Real(0, 1, step=0.1))
SELECTORS = pytest.mark.parametrize("selector", ["auto", "nsga2"])


def ruled(formula, limit, variables=CUBE, **options):
    return line(
        None, variables=variables, derived={"s": formula}, constraints={"s": limit}, **options
    )


def mixed(variables=CUBE, evaluate=None, **keys):
    mixture = {"of": list(variables), "total": 1} | keys
    return line(evaluate, variables=variables, mixtures={"m": mixture})


def asked(problem, selector, fix=None, count=24):
    """Designs from several rounds of asking and telling."""
    optimiser, designs = Optimiser(problem, selector=selector, alpha=8, evaluations=count), []
    while new := optimiser.ask(8, fix=fix):
        for design in new:
            parts = np.hstack([v for v in design.values() if not isinstance(v, str | None)])
            optimiser.tell(design, (parts[0], ((parts - parts.mean()) ** 2).sum() - parts[0]))
        designs += new
    return designs


@pytest.mark.parametrize(
    ("formula", "limit", "holds"),
    [
        ("x + y + z", "== 1", lambda x, y, z: x + y + z == 1),
        ("100 - 100 * sum(x, y, z)", "== 0", lambda x, y, z: abs(x + y + z - 1) < 1e-15),
        ("mean(x, y, z)", "<= 0.01", lambda x, y, z: x + y + z <= 0.03),
        ("(x + 1)^2 - x^2 - y / 3", ">= 2.99", lambda x, y, z: 2 * x - y / 3 >= 1.99),
        ("x / y", ">= 50", lambda x, y, z: x >= 50 * y),
        ("x / (x + y + z)", "== 0.2", lambda x, y, z: abs(4 * x - y - z) < 1e-9),
        ("(x > 0) + (y > 0) + (z > 0)", "<= 1", lambda *v: np.count_nonzero(v) == 1),
        ("count(x, y) + 1", "<= 2", lambda x, y, z: x * y == 0 < x + y),
    ],
)
def test_a_linear_rule_or_a_count_holds_by_construction_however_it_is_written(
    formula, limit, holds
):
    problem, rng = ruled(formula, limit), np.random.default_rng(0)
    assert problem.rules.holds_by_construction("s") and not problem.has_equalities
    genomes = problem.rules.spread(rng.random((50, 3)), {}, rng)
    assert all(holds(*row) for row in genomes.tolist()) and len(np.unique(genomes, axis=0)) == 50
    assert problem.rules.repair(genomes, {}, rng) == pytest.approx(genomes, abs=1e-12)


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        ("x^2 + y^2 + z^2", "== 1"),
        ("x * y * z", ">= 0.9"),
        ("abs(x - y) + z", "<= 0.01"),
        ("max(x, y, z) - min(x, y, z)", "<= 0.01"),
        ("x + y + 1e-6 * z^2", "== 1"),
        ("x / (y - 0.5)", ">= 1.9"),
    ],
)
def test_a_curved_rule_is_not_taken_for_linear_and_the_surrogate_keeps_it(formula, limit):
    problem = ruled(formula, limit)
    assert not problem.rules.holds_by_construction("s")
    designs, limits = asked(problem, "auto", count=16), problem.goals.constraints["s"]
    values = [eval(formula.replace("^", "**"), dict(design)) for design in designs]
    assert len(values) == 16 and not any(map(limits.violation, values))


@pytest.mark.parametrize(
    ("formula", "limit"),
    [("x + y", "<= 0.3"), ("x + y - z", "<= 0"), ("z - x - y", ">= 0"), ("x * y - z / 10", "<= 0")],
)
def test_many_designs_are_allowed_as_each_one_is_also_on_a_decimal_limit(formula, limit):
    problem, steps = ruled(formula, limit, TENTHS), list(itertools.product(range(11), repeat=3))
    exact = [dict(zip("xyz", (Decimal(n) / 10 for n in row), strict=True)) for row in steps]
    expected = [eval(f"{formula} {limit[:2]} D('{limit[3:]}')", {"D": Decimal}, d) for d in exact]
    assert problem.rules.allow(np.array(steps, float)).tolist() == expected


BOUNDED = {"p": (0, 60), "q": (10, 50), "r": (5, 35), "t": (0, 4)}
STEPPED = {n: Real(0, 80, step=s) for n, s in zip("pqr", (5, 0.5, 0.1), strict=True)}


@SELECTORS
@pytest.mark.parametrize(
    ("variables", "most"),
    [
        (BOUNDED, None),
        (BOUNDED, 3),
        (STEPPED | {"t": Integer(0, 30)}, None),
        (STEPPED | {"t": (0, 30)}, 2),
        ({"w": Vector((0, 40), 8)}, 3),
        ({"w": Vector(Integer(0, 50), 4), "t": Choice([0, 10, 35]), "u": 5}, None),
    ],
)
def test_a_mixtures_sum_is_exact(selector, variables, most):
    problem = mixed(variables, total=100, most=most)
    designs = asked(problem, selector)
    rows = [np.hstack(list(design.values())).tolist() for design in designs]
    assert len(set(map(tuple, rows))) == 24 and all(map(problem.space.holds, designs))
    for row in rows:
        assert math.fsum(row) == 100 or sum(Decimal(str(part)) for part in row) == 100
        assert np.count_nonzero(row) <= (most or len(row))


@pytest.mark.parametrize("variation", ["sbx", "de"])
def test_plain_variation_breeds_only_mixtures_and_finds_the_best(variation):
    def model(w):
        miss = ((w[2:] - [0.3, 0, 0]) ** 2).sum()
        return miss - w[0], miss - w[1]

    problem = mixed({"w": Vector((0, 1), 5)}, model, most=3)
    options = {"alpha": 20, "generations": 15, "variator_options": {"variation": variation}}
    result = run("nsga2", problem, out="o", **options)
    assert not result.notes and result.objectives.sum(axis=1).min() < -0.8
    # A child whose floats happen to add up is left alone, so the true sum may be a last bit off.
    assert max(abs(math.fsum(entry["design"]["w"]) - 1) for entry in log_of("o")) <= math.ulp(1)


@SELECTORS
def test_the_other_parts_make_up_for_a_fixed_one(selector):
    designs = asked(mixed(BOUNDED, total=100), selector, {"q": 12.5})
    assert len(designs) == 24 and {design["q"] for design in designs} == {12.5}
    assert {math.fsum(design.values()) for design in designs} == {100}


@pytest.mark.parametrize("selector", [pytest.param("auto", marks=pytest.mark.slow), "nsga2"])
def test_a_corner_of_the_rules_is_one_design(selector):
    designs = asked(mixed(most=2), selector, {"x": 0.1})
    assert sorted(tuple(design.values()) for design in designs) == [(0.1, 0, 0.9), (0.1, 0.9, 0)]


@SELECTORS
def test_a_rule_on_an_inactive_variable_does_not_apply(selector):
    variables = {"kind": Choice(["bare", "coated"]), "x": (0, 0.8)}
    variables["coat"] = Real(0, 0.2, when={"kind": "coated"})
    designs = asked(ruled("x + coat", "<= 0.5", variables), selector)
    assert max(d["x"] for d in designs if d["kind"] == "bare") > 0.5
    assert max(d["x"] + d["coat"] for d in designs if d["kind"] == "coated") <= 0.5


@SELECTORS
def test_the_start_holds_designs_to_which_an_equality_applies(selector):
    variables = {"on": Binary(), **CUBE, "z": Real(0, 1, when={"on": True})}
    designs = Optimiser(ruled("x + y + z", "== 1", variables), selector=selector).ask(20)
    sums = [d["x"] + d["y"] + d["z"] for d in designs if d["on"]]
    assert 5 <= len(sums) <= 15 and sums == pytest.approx([1] * len(sums))


@SELECTORS
def test_so_many_of_some_switches_are_on(selector):
    designs = asked(ruled("sum(on)", "== 3", {"on": Vector(Binary(), 12)}), selector)
    assert [sum(design["on"]) for design in designs] == [3] * 24


@SELECTORS
def test_the_parts_sum_exactly_as_a_command_writes_them(selector):
    problem = mixed(evaluate=Command("echo a={x:.2f} b={y:.2f} c={z:.3f}"))
    run(selector, problem, alpha=8, evaluations=16, out="o")
    written = [[Decimal(str(v)) for v in entry["design"].values()] for entry in log_of("o")]
    assert len(written) > 8 and {sum(row) for row in written} == {1}
    assert all(x == round(x, 2) and z == round(z, 3) for x, _, z in written)


def test_a_weighed_mixture_may_miss_its_total_a_little():
    optimiser = Optimiser(mixed())
    optimiser.tell({"x": 0.5, "y": 0.3, "z": 0.203}, (1, 1))
    optimiser.tell({"x": 0.5, "y": 0.3, "z": 0.3}, (0, 0))
    assert [design["z"] for design in optimiser.result().designs] == [0.203]


@pytest.mark.parametrize(
    ("variables", "keys", "message"),
    [
        (CUBE, {"of": ["x", "yy"]}, "no variable 'yy'; did you mean 'y'"),
        (CUBE, {"of": ["x", "x"]}, "named twice"),
        (CUBE, {"of": []}, "never to 1"),
        (CUBE, {"mots": 2}, "did you mean 'most'"),
        *[(CUBE, {"total": total}, "total must be") for total in (0, "1", None, True, math.inf)],
        *[(CUBE, {"most": most}, "most must be") for most in (0, 1.5, True)],
        (CUBE, {"total": 4}, "0 at least and 3 at most"),
        (CUBE, {"total": 3, "most": 2}, "2 at most"),
        (dict.fromkeys("xyz", (0.4, 1)), {}, "1.2 at least"),
        (dict.fromkeys("xyz", (0.1, 1)), {"most": 2}, "3 parts have a low above 0"),
        (dict.fromkeys("xyz", Real(0, 0.9, step=0.3)), {}, "no steps of its parts"),
        (CUBE | {"z": (-1, 1)}, {}, "'z' must be an amount"),
        (CUBE | {"z": Choice(["oil", "wax"])}, {}, "'z' must be an amount"),
        (CUBE | {"z": Permutation(range(3))}, {}, "'z' must be an amount"),
        ({"on": Binary(), "x": Real(0, 1, when={"on": True})}, {}, "must always apply"),
    ],
)
def test_a_senseless_mixture_is_refused(variables, keys, message):
    with pytest.raises(InputError, match=f"'m': .*{message}"):
        mixed(variables, **keys)


def test_rules_that_contradict_each_other_are_named():
    with pytest.raises(InputError, match="'s': no design within the ranges can meet it;"):
        Optimiser(ruled("x + y + z", ">= 3.1"))
    Path("problem.toml").write_text(
        '[variables]\nx = [0, 1]\ny = [0, 1]\nz = [0, 1]\n[objectives]\ncost = "min"\n'
        '[mixtures]\nm = { of = ["x", "y", "z"], total = 1 }\n'
        '[derived]\nfair = "x - y"\ns = "x + y"\n[constraints]\nfair = "<= 0"\ns = ">= 1.5"\n'
    )
    said = pisa("ask", ".", status=2)
    assert "line 14: 's': no design within the ranges can meet it together with 'm';" in said


def test_rules_that_only_a_corner_or_an_option_meets_are_possible():
    assert Optimiser(ruled("x + y + z", ">= 3")).ask() == [dict.fromkeys("xyz", 1)]
    [design] = Optimiser(ruled("x + n", ">= 20", {"x": (0, 1), "n": Choice([5, 20, 9])})).ask()
    assert design["n"] == 20


def test_the_first_blends_are_spread_evenly():
    Path("problem.toml").write_text(
        '[variables]\nx = [0, 1]\ny = [0, 1]\nz = [0, 1]\n[objectives]\na = "max"\nb = "min"\n'
        '[derived]\ntotal = "x + y + z"\n[constraints]\ntotal = "== 1"\n'
    )
    pisa("ask", ".", "-n", 12)
    blends = np.array(columns_of("asked-1.csv", "x", "y", "z"), float)
    assert blends.sum(axis=1) == pytest.approx([1] * 12, abs=1e-15) and blends.min() > 0
    assert blends.mean(axis=0) == pytest.approx([1 / 3] * 3, abs=0.1)
    designs = Optimiser(ruled("sum(w)", "<= 1", {"w": Vector((0, 1), 10)})).ask(12)
    weights = np.array([design["w"] for design in designs])
    assert weights.min() > 0 and 0.5 < weights.sum(axis=1).min() < weights.sum(axis=1).max() <= 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_one_of_each_pair_of_ingredients_is_chosen_without_near_repeats(seed):
    ranges = {"a": (0, 60), "b": (0, 60), "c": (10, 50), "d": (5, 35), "e": (0, 4), "f": (0, 4)}
    problem = Problem(
        variables=ranges,
        derived={"total": "a+b+c+d+e+f", "ab": "a+b", "nab": "(a>0)+(b>0)", "nef": "(e>0)+(f>0)"},
        objectives={"y": "max", "z": "min"},
        constraints={"total": "== 100", "ab": ">= 15", "nab": "<= 1", "nef": "<= 1"},
    )
    optimiser, rows = Optimiser(problem, evaluations=40, seed=seed), []
    while designs := optimiser.ask(8):
        for design in designs:
            rows.append(row := list(design.values()))
            a, b, _, _, e, f = row
            optimiser.tell(design, (a * (1 + e) + 0.9 * b * (1 + f), 2 * a + b + 5 * e + 3 * f))
    shares, front = rows / np.ptp(list(ranges.values()), axis=1), optimiser.result().objectives
    assert len(rows) == 40 and pdist(shares, "chebyshev").min() >= 0.01
    assert front[:, 0].max() > 290 and front[:, 1].min() < 16
