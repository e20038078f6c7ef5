"""The ε-archives against Algorithms 2 and 3, Theorems 1 and 2, and section 6."""

import itertools
import math

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import naive
from helpers import feed, make_selector, point_sets, record_of, survivors
from pisa_assessment.indicators import igd
from pisa_emo import InputError, run

KINDS = {
    "additive": (
        lambda p, e: [math.floor(v / e) for v in p],
        lambda a, b, e: naive.covers(a, [v + e for v in b]),
    ),
    "multiplicative": (
        lambda p, e: [math.floor(math.log(v) / math.log1p(e)) for v in p],
        lambda a, b, e: naive.covers(a, [v * (1 + e) for v in b]),
    ),
}
EPSILONS = st.sampled_from([0.07, 0.31, 2.3])


def archive(points, batch, alpha=10, **options):
    return sorted(
        feed(make_selector("epsilon", alpha, points.shape[1], **options), points, batch)[
            -1
        ].archive.tolist()
    )


def test_replacement_inside_a_box():
    assert survivors("epsilon", [(0.25, 0.25), (0.24, 0.24)], 5, epsilon=0.1) == [1]


@pytest.mark.parametrize("kind", KINDS)
@given(point_sets(most=50), EPSILONS, st.integers(1, 50))
def test_algorithm_2_and_theorem_1(kind, points, epsilon, batch):
    points = points - points.min() + 1.01
    kept, rows = (
        archive(points, batch, kind=kind, epsilon=epsilon, algorithm="approximate"),
        points.tolist(),
    )
    box, covers = KINDS[kind]
    assert kept == naive.epsilon_approximate(rows, lambda a, b: covers(a, b, epsilon))
    assert all(any(covers(rows[member], point, epsilon) for member in kept) for point in rows)
    assert len(kept) <= (box([points.max()], epsilon)[0] + 1) ** points.shape[1]


@pytest.mark.parametrize("kind", KINDS)
@given(point_sets(most=50), EPSILONS, st.integers(1, 50))
def test_algorithm_3_and_theorem_2(kind, points, epsilon, batch):
    points = points - points.min() + 1.01
    kept, rows = archive(points, batch, kind=kind, epsilon=epsilon), points.tolist()
    box, covers = KINDS[kind]
    assert kept == naive.epsilon_pareto(rows, lambda point: box(point, epsilon))
    assert all(any(covers(rows[member], point, epsilon) for member in kept) for point in rows)
    assert set(kept) <= set(naive.front(rows))
    assert len(kept) <= (box([points.max()], epsilon)[0] + 1) ** (points.shape[1] - 1)


@given(point_sets(), EPSILONS)
def test_multiplicative_boxes_with_zero_and_negative_values(points, epsilon):
    kept = archive(points, 7, kind="multiplicative", epsilon=epsilon)
    assert set(kept) <= set(naive.front(points.tolist()))
    assert all(
        (points[kept] <= point + epsilon * np.abs(point)).all(axis=1).any() for point in points
    )


def test_one_epsilon_per_objective():
    points = np.array([[k, 1000.0 * (99 - k)] for k in range(100)])
    assert len(archive(points, 100, epsilon=[10, 10_000])) == 10
    with pytest.raises(InputError, match="3 values; give one, or one per objective"):
        archive(points, 100, epsilon=[1, 2, 3])


@pytest.mark.slow
@pytest.mark.parametrize("sizing", ["fit", "grow", "bistart"])
@pytest.mark.parametrize("algorithm", ["pareto", "approximate"])
@given(point_sets(most=60), st.integers(1, 12), st.sampled_from(list(KINDS)))
def test_sized_archives_hold_at_most_alpha(sizing, algorithm, points, alpha, kind):
    selector = make_selector(
        "epsilon",
        alpha,
        points.shape[1],
        kind=kind,
        sizing=sizing,
        algorithm=algorithm,
        bistart_after=2,
    )
    for kept, _ in feed(selector, points, 9):
        assert len(naive.front(points[kept].tolist())) == len(kept) <= alpha


@given(point_sets((2, 3), 80, ties=False), st.integers(4, 12))
def test_joining_boxes_keeps_theorem_2(points, alpha):
    selector = make_selector("epsilon", alpha, points.shape[1], sizing="grow")
    points = points - points.min()
    kept, grid = feed(selector, points, 9)[-1].archive, selector._sized._grid
    assert set(kept.tolist()) <= set(naive.front(points.tolist()))
    reach = 0 if grid is None else grid.step * grid.joined
    assert all((points[kept] <= point + reach).all(axis=1).any() for point in points)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e12])
def test_a_start_far_from_the_front(scale):
    rng = np.random.default_rng(1)
    line = rng.dirichlet([1, 1], 3000)
    distance = np.repeat([1e6, 1e3, 1, 1, 1, 1], 500)[:, None]
    points = (line + 1) * distance * [scale, 1]
    sizes = {
        sizing: len(archive(points, 100, 40, sizing=sizing, bistart_after=15))
        for sizing in ("fit", "grow", "bistart")
    }
    assert sizes["grow"] == 1 and 30 <= sizes["fit"] <= 40 and 20 <= sizes["bistart"] <= 40
    assert igd(line[archive(points, 100, 40)], line) < 0.02


def test_its_own_sizing_gives_a_useful_front_from_a_huge_domain():
    result = run(
        "epsilon", "sphere", variator_options={"number_decision_variables": 2, "variation": "cma"}
    )
    assert 80 <= len(result.ids) <= 100 and igd(result.objectives, result.true_front) < 0.03


def test_minimum_distance_and_preferred_ranges():
    x = np.random.default_rng(1).random(2000)
    points = np.column_stack([x, 1 - x**0.5])
    spaced = points[archive(points, 100, epsilon=0.03, spacing=True)]
    assert len(spaced) > 3 and all(
        np.abs(a - b).min() >= 0.03 for a, b in itertools.combinations(spaced, 2)
    )
    preferred = points[archive(points, 100, lower=[0.2, 0], upper=[0.4, 1])]
    assert len(preferred) >= 8 and preferred[:, 0].min() >= 0.2 and preferred[:, 0].max() <= 0.4


def test_multiplicative_boxes_of_maximised_values_against_algorithm_3():
    natural = 3 - np.random.default_rng(1).dirichlet([1, 1, 1], 300) ** 0.5

    def box(costs):
        return [-math.floor(math.log(-cost) / math.log(1.05)) for cost in costs]

    kept = archive(3 - natural, 50, kind="multiplicative", epsilon=0.05, wire_offset=3)
    assert kept == sorted(naive.epsilon_pareto((-natural).tolist(), box))


@pytest.mark.parametrize(("problem", "sign"), [("octant", -1), ("knapsack", -1), ("comet", 1)])
def test_a_run_lays_multiplicative_boxes_on_the_natural_values(problem, sign):
    epsilon = 0.01 if problem == "knapsack" else 0.05
    options = {"kind": "multiplicative", "epsilon": epsilon}
    result = run("epsilon", problem, generations=30, selector_options=options, out="o")
    costs = sign * result.objectives
    boxes = np.sign(costs) * (1000 + np.floor(np.log(abs(costs)) / math.log1p(epsilon)))
    assert len(boxes) > 2 and moocore.is_nondominated(boxes).all()
    assert "wire_offset" not in record_of("o")["labels"]["algorithm"]
