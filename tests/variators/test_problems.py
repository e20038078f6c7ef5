"""The test problems: formulas, fronts, and what they put on the wire."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from helpers import bag
from pisa_assessment.indicators import epsilon_additive
from pisa_emo import InputError, run
from pisa_protocol.config import Config
from pisa_protocol.roles import random_stream
from pisa_support.text.settings import as_settings
from pisa_variators.catalog import PROBLEMS, PROGRAMS
from pisa_variators.problems.knapsack import random_instance, read_instance
from pisa_variators.problems.rotated import rotations
from pisa_variators.tracking import front_of

INSTANCE = "knapsack problem specification (2 knapsacks, 3 items)\n" + "".join(
    f"=\nknapsack {k}:\n capacity: +10\n"
    + "".join(f" item {i}:\n  weight: +{w}\n  profit: +{p}\n" for i, (w, p) in enumerate(items, 1))
    for k, items in enumerate([[(6, 6), (5, 10), (4, 2)], [(1, 1), (5, 1), (4, 12)]], 1)
)


def build(name, dim=None, **options):
    module = PROGRAMS[PROBLEMS[name].program]
    options |= {"problem": name} if module.name != name.lower() else {}
    return module.build(
        Config(300, 1, 1, dim or PROBLEMS[name].dim), module.resolve(as_settings(options, "test"))
    )


def values(name, x, dim=None, **options):
    return build(name, dim, **options).task.formula(np.array([x]))[0]


def test_known_values():
    assert values("ZDT6", [0.25, 0.0625]) == pytest.approx([0.632121, 5.427350], abs=1e-6)
    assert values("DTLZ5", [0.5] * 12) == pytest.approx([0.5, 0.5, 0.707107], abs=1e-6)
    assert values("DTLZ7", [0.0] * 23, 4).tolist() == [0, 0, 0, 8]
    assert values("SPHERE", [1.0, 2, 3], 3).tolist() == [13, 11, 9]
    assert values("QV", [0.0] * 5) == pytest.approx([0, 22.25**0.25])
    assert values("KUR", [0.0, 1]) == pytest.approx(
        [1 + 5 * np.sin(1) ** 3 + 2 * 3.5828, 1 - np.exp(-0.2)]
    )
    assert values("COMET", [2.0, 1, 1]).tolist() == [-32, -16, 24]
    assert np.linalg.norm(values("OCTANT", [0.3, 0.8, 0]) - 3) == pytest.approx(1)
    assert values("LOTZ", [True, True, False, True, False]).tolist() == [2, 1]
    assert values("GELLI", [0.0] * 10) == pytest.approx([1.5e-7] * 3)


@pytest.mark.parametrize(
    ("name", "dim"),
    [(f"ZDT{k}", 2) for k in range(1, 7)]
    + [(f"DTLZ{k}", dim) for k in range(1, 8) for dim in (2, 3, 6)],
)
def test_agreement_with_pymoo(name, dim):
    problems = pytest.importorskip("pymoo.problems")
    evolution = build(name, dim)
    x = evolution.variation.create(300)
    options = (
        {"n_var": x.shape[1], "n_obj": dim}
        if "DTLZ" in name
        else {"normalize": False}
        if name == "ZDT5"
        else {}
    )
    theirs = problems.get_problem(name.lower(), **options)
    assert evolution.task.formula(x) == pytest.approx(theirs.evaluate(x.astype(float)), rel=1e-10)
    if name != "ZDT5":
        assert [bound.tolist() for bound in evolution.task.domain[:2]] == [
            theirs.xl.tolist(),
            theirs.xu.tolist(),
        ]


def test_rotated_problems_in_their_own_coordinates():
    rotation = rotations("", {"number_decision_variables": None, "instance_seed": 1})[0]
    assert rotation @ rotation.T == pytest.approx(np.eye(10))
    last = rotation.T @ np.eye(10)[-1]
    assert values("ELLI1", last)[0] == values("ELLI2", last)[0] == pytest.approx(0.1)
    assert values("CIGTAB1", rotation.T @ np.full(10, 2.0)) == pytest.approx(
        [4 * 1_008_001 / 1e7, 0]
    )
    x, h = rotation.T @ np.array([0.5, 0.1, *[0] * 8]), 1 / (1 + np.exp(-0.5 / 10**0.5))
    g, g4, g6 = 1.05, 11.01 - 10 * np.cos(0.4 * np.pi), 1 + 9 * (0.05 / 9) ** 0.25
    for name, f2 in {
        "IHR1": g - (g * h) ** 0.5,
        "IHR2": g - 0.25 / g,
        "IHR3": g - (g * h) ** 0.5,
        "IHR4": g4 - (g4 * h) ** 0.5,
    }.items():
        assert values(name, x) == pytest.approx([0.5, f2])
    assert values("IHR6", x) == pytest.approx([1, g6 - 1 / g6])
    assert (
        values("ELLI1", x, seed=9).tolist()
        == values("ELLI1", x).tolist()
        != values("ELLI1", x, instance_seed=2).tolist()
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_wire_is_never_negative_and_nothing_beats_the_true_front(name):
    task = build(name).task
    result = run("nsga2", name, generations=60)
    for natural in (result.objectives, result.true_front):
        assert natural is None or (task.natural(natural) + task.offset).min() >= -1e-12
    if result.true_front is not None:
        front, found = task.natural(result.true_front), task.natural(result.objectives)
        assert epsilon_additive(front / np.ptp(front, axis=0), found / np.ptp(front, axis=0)) < 0.05


def test_kurs_rounded_constant_does_not_put_a_negative_value_on_the_wire():
    task = build("KUR").task
    costs = task.evaluate(np.linspace(-3, 3, 200_001)[:, None] * [1, 1])
    assert -1e-6 < costs.min() < 0 == task.to_wire(costs, None).min()


def test_knapsack_repair_drops_the_worst_ratio_first():
    Path("instance").write_text(INSTANCE)
    task = build("KNAPSACK", instance="instance").task
    bits = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 0]], bool)
    assert task.describe(bits)[1] == [[0, 1, 1], [1, 0, 1], [0, 1, 0]]
    assert task.to_wire(task.evaluate(bits), None).tolist() == [[6, 1], [10, 1], [8, 13]]
    assert bits[0].all()


def test_knapsack_repair_against_the_definition():
    capacities, weights, profits = random_instance(3, 40, 1)
    assert (
        weights.min() >= 10
        and profits.max() <= 100
        and (capacities * 2 == weights.sum(axis=1)).all()
    )
    task = build("KNAPSACK", 3, length=40).task
    for bits in random_stream(1, "variator").random((50, 40)) < 0.7:
        packed = bits.copy()
        for item in sorted(range(40), key=lambda item: max(profits[:, item] / weights[:, item])):
            packed[item] &= (weights @ packed <= capacities).all()
        assert task.formula(bits[None])[0].tolist() == (profits @ packed).tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INSTANCE.replace("+5", "five", 1), "line 9"),
        (INSTANCE[: INSTANCE.index("=\nknapsack 2")], "incomplete"),
        ("", "incomplete"),
    ],
)
def test_bad_knapsack_files(text, message):
    Path("instance").write_text(text)
    with pytest.raises(InputError, match=message):
        read_instance(Path("instance"))


def test_impossible_sizes():
    with pytest.raises(InputError, match="dim to be 2"):
        build("ZDT1", 3)
    with pytest.raises(InputError, match="more than the limit"):
        build("ZDT1", number_decision_variables=10**6)


@pytest.mark.parametrize("dim", [2, 3, 6])
@pytest.mark.parametrize("number", range(1, 10))
def test_wfg_against_pymoos(number, dim):
    problems = pytest.importorskip("pymoo.problems")
    task = build(f"WFG{number}", dim).task
    shares = np.random.default_rng(number).random((60, len(task.domain.upper)))
    shares[:10] = shares[:10].round()
    x = shares * task.domain.upper
    theirs = problems.get_problem(f"wfg{number}", n_var=x.shape[1], n_obj=dim).evaluate(x)
    assert task.formula(x) == pytest.approx(theirs, abs=1e-9)


def test_wfg_refuses_sizes_for_which_it_is_not_defined():
    with pytest.raises(InputError, match="even"):
        build("WFG2", number_decision_variables=9)
    with pytest.raises(InputError, match="at least 5"):
        build("WFG4", number_decision_variables=4)
    with pytest.raises(InputError, match="even"):
        build("WFG2", 2, position_variables=5, number_decision_variables=10)
    with pytest.raises(InputError, match="multiple of dim - 1 = 2"):
        build("WFG4", position_variables=5)
    with pytest.raises(InputError, match="not DTLZ2"):
        build("DTLZ2", position_variables=4)


@pytest.mark.parametrize(("dim", "k"), [(2, 5), (3, 10), (6, 5)])
@pytest.mark.parametrize("number", range(1, 10))
def test_wfg_with_another_k_against_pymoos(number, dim, k):
    problems = pytest.importorskip("pymoo.problems")
    evolution = build(f"WFG{number}", dim, position_variables=k)
    x = evolution.variation.create(20)
    theirs = problems.get_problem(f"wfg{number}", n_var=k + 20, n_obj=dim, k=k).evaluate(x)
    assert evolution.task.formula(x) == pytest.approx(theirs, abs=1e-9)


@pytest.mark.parametrize("dim", [2, 3, 10])
def test_no_design_with_a_smaller_first_position_dominates_wfg2s_front(dim):
    task = build("WFG2", dim, position_variables=dim - 1, number_decision_variables=dim + 1).task
    front = task.true_front(300)
    # Whatever the other positions, these two tell the first one's part in each objective.
    shares = np.full((20_001, dim + 1), 0.35)
    shares[:, 0] = np.linspace(0, 1, len(shares))
    last = task.formula(shares * task.domain.upper)[:, -1]
    radius = 1 - np.cos(shares[:, 0] * np.pi / 2)
    own = front[:, 0] / 2
    for column in range(1, dim - 1):
        other = front[:, column] / (2 * column + 2)
        own = own + other + np.sqrt(2 * own * other)
    assert len(front) >= 300
    for size, value in zip(own, front[:, -1], strict=True):
        assert last[radius <= size + 1e-12].min() > value - 1e-6


def lead_over(task, front, rng):
    """The most by which a search beats a point in all objectives, as a share of their ranges."""
    lower, upper = task.domain[:2]
    extent, rows = np.ptp(front, axis=0), np.arange(len(front))
    x = rng.uniform(lower, upper, (3000, len(lower)))
    lags = ((task.evaluate(x) - front[:, None]) / extent).max(axis=2)
    best, lag = x[lags.argmin(axis=1)], lags.min(axis=1)
    for _ in range(120):
        shape = (len(front), 12, len(lower))
        steps = rng.normal(size=shape) * 10 ** rng.uniform(-5, 0, (*shape[:2], 1))
        x = best[:, None] + steps * (rng.random(shape) < 0.6) * (upper - lower)
        x = x.clip(lower, upper)
        costs = task.evaluate(x.reshape(-1, len(lower))).reshape(*shape[:2], -1)
        lags = ((costs - front[:, None]) / extent).max(axis=2)
        best = np.where((lags.min(axis=1) < lag)[:, None], x[rows, lags.argmin(axis=1)], best)
        lag = np.minimum(lag, lags.min(axis=1))
    return -lag.min()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dim"),
    [
        (name, dim)
        for name, entry in PROBLEMS.items()
        for dim in ((2, 3, 5) if "any dim" in entry.summary else [entry.dim])
        if name not in ("ZDT5", "KNAPSACK", "LOTZ", "COMET", "QV", "KUR")
        and dim <= {"WFG3": 2, "DTLZ5": 3, "DTLZ6": 3}.get(name, dim)
    ],
)
def test_a_dense_search_dominates_no_point_of_a_true_front(name, dim):
    options = {"number_decision_variables": dim}
    if "WFG" in name:
        options = {"number_decision_variables": dim + 1, "position_variables": dim - 1}
    task = build(name, dim, **options).task
    front = task.natural(task.true_front(200))
    assert lead_over(task, front, np.random.default_rng(1)) < 1e-4


@pytest.mark.parametrize(
    ("name", "options"), [("LOTZ", {"length": 10}), ("ZDT5", {"number_decision_variables": 3})]
)
def test_binary_fronts_against_all_designs(name, options):
    task = build(name, **options).task
    bits = np.array(list(itertools.product([False, True], repeat=10)))
    if name == "ZDT5":
        # Of the first word, only the number of ones counts.
        bits = np.hstack([np.tri(31, 30, -1, bool).repeat(len(bits), 0), np.tile(bits, (31, 1))])
    assert bag(task.natural(front_of(task.evaluate(bits)))) == bag(task.true_front())
