"""Variation operators, and MO-CMA-ES against Algorithm 1."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pisa_emo import Binary, Choice, Integer, Permutation, Real, run
from pisa_models.problem.space import Space
from pisa_protocol.config import Config
from pisa_support.text.settings import as_settings
from pisa_variators.catalog import ZDT
from pisa_variators.operators import cma
from pisa_variators.operators.binary import BitVariation
from pisa_variators.operators.real import polynomial, sbx
from pisa_variators.operators.variations import real_variation
from pisa_variators.problems.benchmark import cube

CONFIG = Config(4, 4, 4, 2)
UNIT = st.floats(0, 1, exclude_max=True, allow_subnormal=False)


def options(**given):
    return ZDT.resolve(as_settings(given, "test"))


def arrays(*numbers):
    return [np.array([float(number)]) for number in numbers]


@given(UNIT, UNIT, UNIT, st.sampled_from([0, 2, 15]))
def test_sbx_against_debs_formulas(one, other, u, eta):
    low, high = sorted([one, other])
    if high - low < 1e-6:
        return

    def spread(room):
        alpha = 2 - (1 + 2 * room / (high - low)) ** -(eta + 1)
        return (u * alpha if u <= 1 / alpha else 1 / (2 - u * alpha)) ** (1 / (eta + 1))

    expected = [
        (low + high - spread(low) * (high - low)) / 2,
        (low + high + spread(1 - high) * (high - low)) / 2,
    ]
    children = np.ravel(sbx(*arrays(one, other, 0, 1, u), eta, False))
    assert children == pytest.approx(expected if one < other else expected[::-1], abs=1e-9)
    assert np.sum(sbx(*arrays(one, other, 0, 1, u), eta, True)) == pytest.approx(one + other)


@given(UNIT, UNIT)
def test_polynomial_mutation_against_debs_formulas(x, u):
    if u < 0.5:
        step = (2 * u + (1 - 2 * u) * (1 - x) ** 21) ** (1 / 21) - 1
    else:
        step = 1 - (2 * (1 - u) + 2 * (u - 0.5) * x**21) ** (1 / 21)
    assert polynomial(*arrays(4 * x - 1, -1, 3, u), 20)[0] == pytest.approx(
        4 * (x + step) - 1, abs=1e-9
    )


@pytest.mark.filterwarnings("error")
@given(UNIT, st.sampled_from([(-0.5, 0.2), (-0.5, -0.2), (7, 1), (0, 5e-324)]))
def test_parents_outside_the_bounds_are_repaired(u, parents):
    children = np.ravel(
        [*sbx(*arrays(*parents, 0, 1, u), 15, False), polynomial(*arrays(parents[0], 0, 1, u), 20)]
    )
    assert ((children >= 0) & (children <= 1)).all()


def breed_bits(**given):
    given = {"recombination_probability": 1, "distinct_offspring": False} | given
    variation = BitVariation(CONFIG, options(**given), 40)
    return variation.breed(np.array([[False] * 40, [True] * 40]), np.arange(2), np.arange(2000), 0)[
        0
    ]


def test_bit_operators():
    one_point = breed_bits(mutation_type=0, recombination_type=1)
    assert (np.diff(one_point, axis=1).sum(axis=1) == 1).all() and (
        one_point[::2] != one_point[1::2]
    ).all()
    uniform = breed_bits(mutation_type=0, recombination_type=2)
    assert (
        np.diff(uniform, axis=1).mean() == pytest.approx(0.5, abs=0.02)
        and (uniform[::2] != uniform[1::2]).all()
    )
    assert (breed_bits(mutation_type=1, recombination_type=0)[::2].sum(axis=1) == 1).all()
    assert breed_bits(recombination_type=0, bit_turn_probability=0.1)[::2].mean() == pytest.approx(
        0.1, abs=0.01
    )
    assert not breed_bits(recombination_type=0, mutation_probability=0)[::2].any()


@pytest.mark.parametrize(
    ("dim", "given", "of_blended", "of_others"),
    [
        (2, None, 0.5, 0.15),
        (3, None, 0.5, 0.15),
        (4, None, 0.5, 0),
        (4, 0.3, 0.3, 0.3),
        (2, 0, 0, 0),
    ],
)
def test_which_variables_sbx_exchanges(dim, given, of_blended, of_others):
    values = options(variable_swap_probability=given, variable_recombination_probability=0.4)
    variation = real_variation(Config(4, 4, 4, dim), values, cube(50, 0, 1))
    child = variation.cross(np.full((1000, 50), 0.25), np.full((1000, 50), 0.75))[0]
    blended = ~np.isin(child, [0.25, 0.75])
    assert blended.mean() == pytest.approx(0.4, abs=0.01)
    assert (child[blended] > 0.5).mean() == pytest.approx(of_blended, abs=0.015)
    assert (child[~blended] > 0.5).mean() == pytest.approx(of_others, abs=0.015)


def test_a_share_of_hybrid_offspring_follows_the_line_that_the_parents_lie_on():
    variation = real_variation(CONFIG, options(variation="hybrid", de_mutation=0), cube(20, 0, 1))
    parents = np.linspace(0.4, 0.6, 50)[:, None].repeat(20, axis=1)
    children = variation.breed(parents, variation.rng.permutation(50), np.arange(4000), 0)[0]
    assert (np.ptp(children, axis=1) < 1e-12).mean() == pytest.approx(0.15, abs=0.02)


def test_a_pair_that_does_not_mate_is_left_alone():
    values = options(individual_recombination_probability=0.3, variable_swap_probability=1)
    variation = real_variation(CONFIG, values, cube(20, 0, 1))
    child = variation.cross(np.full((4000, 20), 0.25), np.full((4000, 20), 0.75))[0]
    assert (child == 0.25).all(axis=1).mean() == pytest.approx(0.7, abs=0.03)


@pytest.mark.parametrize("kind", ["real", "bits", "mixed"])
def test_offspring_differ_from_their_parents_and_each_other(kind):
    def repeats(distinct):
        values = options(distinct_offspring=distinct)
        variation = {
            "real": lambda: real_variation(CONFIG, values, cube(30, 0, 1)),
            "bits": lambda: BitVariation(CONFIG, values, 200),
            "mixed": lambda: Space({f"i{k}": Integer(0, 99) for k in range(40)}, {}).variation(
                CONFIG, values
            ),
        }[kind]()
        parent = variation.create(1)
        children = variation.breed(parent, np.zeros(2, int), np.arange(40), 0)[0]
        return 41 - len(np.unique(np.vstack([parent, children]), axis=0))

    assert repeats(True) == 0 and repeats(False) > 5


def test_offspring_may_repeat_when_nothing_new_is_in_reach():
    assert run("nsga2", "lotz", generations=3, variator_options={"length": 2}).evaluations == 300


def test_naive_crossover_and_sigmoidal_gaussian_mutation():
    variation = real_variation(CONFIG, options(variation="gaussian", sigma=0.1), cube(6, 0, 1))
    first, second = variation.cross(np.zeros((50, 6)), np.ones((50, 6)))
    assert (np.diff(first, axis=1).sum(axis=1) == 1).all() and (first + second == 1).all()
    x, bounds = np.full(20_000, 0.5), (np.zeros(20_000), np.ones(20_000))
    deviations = [variation.perturb(x, *bounds, elapsed).std() for elapsed in (0, 0.5, 1)]
    assert deviations == pytest.approx([0.1, 0.05, 0.1 * math.exp(-7.5)], rel=0.03)


@pytest.mark.parametrize("problem", ["zdt1", "knapsack"])
@pytest.mark.parametrize(("mu", "lambda_"), [(1, 1), (1, 4), (2, 1), (3, 3), (5, 8), (8, 5)])
def test_any_mu_and_lambda(problem, mu, lambda_):
    assert (
        run("nsga2", problem, alpha=6, mu=mu, lambda_=lambda_, generations=5).evaluations
        == 6 + 4 * lambda_
    )


def test_mixed_variation_stays_valid_and_reaches_every_value():
    variables = {
        "r": Real(1e-3, 10, log=True),
        "i": Integer(-2, 3),
        "fixed": Integer(4, 4),
        "c": Choice(["a", "b", "c"]),
        "b": Binary(),
        "p": Permutation(["w", "x", "y", "z"]),
    }
    space = Space(variables, {})
    variation = space.variation(CONFIG, options())
    genomes, seen = np.repeat(variation.create(1), 50, axis=0), []
    for _ in range(60):
        genomes = variation.breed(genomes, variation.rng.permutation(50), np.arange(50), 0)[0]
        seen += space.named(space.decode(genomes))
    assert all(
        len(variable.encode(design[name])) == variable.width
        for design in seen
        for name, variable in variables.items()
    )
    assert [
        len({str(design[name]) for design in seen}) for name in ("i", "fixed", "c", "b", "p")
    ] == [6, 1, 3, 2, 24]


@pytest.mark.parametrize("success", ["population", "parent"])
def test_cma_against_algorithm_1_with_reused_ids(success):
    n, rng = 4, np.random.default_rng(1)
    strategy = cma.Cma(CONFIG, options(success=success), cube(n, 0, 1, bounded=False))
    start = strategy.create(3)
    strategy.welcome(start)
    target = 1 / (5 + 0.5**0.5)
    c_p, c_c, c_cov = target / (2 + target), 2 / (n + 2), 2 / (n**2 + 6)
    people = {
        k: {"x": x, "rate": target, "sigma": 0.6, "path": np.zeros(n), "C": np.eye(n)}
        for k, x in enumerate(start)
    }
    branches = set()

    def adapt(one, succeeded):
        one["rate"] = (1 - c_p) * one["rate"] + c_p * succeeded
        one["sigma"] *= math.exp((one["rate"] - target) / (1 - target) / (1 + n / 2))

    for _ in range(60):
        parents, ids = rng.choice(list(people), 4), np.setdiff1d(np.arange(7), list(people))
        points, _ = strategy.breed(None, parents, ids, 0)
        archive = rng.permutation(7)[:3].tolist()
        place = dict.fromkeys(range(7), 9) | {identity: k for k, identity in enumerate(archive)}
        won = [
            place[child] < (place[parent] if success == "parent" else 9)
            for child, parent in zip(ids, parents, strict=True)
        ]
        for child, parent, x, succeeded in zip(ids, parents, points, won, strict=True):
            old = people[parent]
            new = people[child] = old | {"x": x}
            adapt(new, succeeded)
            branches.add(new["rate"] < 0.44)
            if new["rate"] < 0.44:
                new["path"] = (1 - c_c) * old["path"] + math.sqrt(c_c * (2 - c_c)) * (
                    x - old["x"]
                ) / old["sigma"]
                new["C"] = (1 - c_cov) * old["C"] + c_cov * np.outer(new["path"], new["path"])
            else:
                new["path"] = (1 - c_c) * old["path"]
                new["C"] = (1 - c_cov) * old["C"] + c_cov * (
                    np.outer(new["path"], new["path"]) + c_c * (2 - c_c) * old["C"]
                )
        for parent, succeeded in zip(parents, won, strict=True):
            adapt(people[parent], succeeded)
        people = {identity: people[identity] for identity in archive}
        strategy.learn(np.array(archive))
        for identity, one in people.items():
            factor = strategy.factor[identity]
            assert (strategy.sigma[identity], strategy.rate[identity]) == pytest.approx(
                (one["sigma"], one["rate"])
            )
            assert factor @ factor.T == pytest.approx(one["C"])
            assert factor @ strategy.inverse[identity] == pytest.approx(np.eye(n), abs=1e-9)
    assert success == "parent" or branches == {True, False}


def test_cma_penalises_leaving_the_box_by_equation_5():
    strategy = cma.Cma(CONFIG, options(), cube(3, -2, 2))
    strategy.welcome(strategy.create(4))
    feasible, penalty = strategy.breed(None, np.arange(4), np.arange(4, 8), 0)
    unbounded = strategy.point[4:8] * 4 - 2
    assert feasible == pytest.approx(np.clip(unbounded, -2, 2)) and penalty.any()
    assert penalty == pytest.approx(1e-6 * ((unbounded - feasible) ** 2).sum(axis=1))
