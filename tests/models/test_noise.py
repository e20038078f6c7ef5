"""A noisy model's front holds means, and lucky draws are found out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import log_of, rows_of
from pisa_emo import Integer, resume, run
from pisa_models.history.means import Means
from small_models import line, small


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-3, 3) | st.none()), min_size=1))
def test_the_means_agree_with_numpy(draws):
    means = Means(line().goals)
    for place, value in draws:
        means.add(
            np.array([place]), np.full((1, 2), np.nan if value is None else 1e9 + value), [None]
        )
    for place in {place for place, value in draws if value is not None}:
        own = [value for other, value in draws if other == place and value is not None]
        count, error = means.counts[place], means.errors(np.array([place]))[0, 0]
        assert means.of(np.array([place]))[0, 0] == pytest.approx(1e9 + np.mean(own), abs=1e-5)
        expected = np.std(own, ddof=1) / len(own) ** 0.5 if len(own) > 1 else np.nan
        assert count == len(own) and error == pytest.approx(expected, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_each_design_stands_once_with_its_mean(asynchronous):
    def model(gear, waste):
        return np.random.normal([gear + 2 * waste, 3 - gear + 2 * waste], 0.8)

    problem = line(model, variables={"gear": Integer(0, 3), "waste": Integer(0, 2)}, noisy=True)
    result = run("nsga2", problem, alpha=20, evaluations=600, asynchronous=asynchronous, out="o")
    assert [(d["gear"], d["waste"]) for d in result.designs] == [(k, 0) for k in range(4)]
    for design, row in zip(result.designs, rows_of("o/nondominated.csv"), strict=True):
        own = [r for r in log_of("o") if r["design"] == {"gear": design["gear"], "waste": 0}]
        draws = [record["outputs"]["a"] for record in own]
        expected = [np.mean(draws), len(draws), np.std(draws, ddof=1) / len(draws) ** 0.5]
        for shown in (design, row):
            assert [float(shown[key]) for key in ("a", "count", "a_se")] == pytest.approx(expected)


def test_repeats_take_the_luck_out_of_a_front():
    def model(x, y):
        return np.random.normal([x + y, 1 - x + y], 0.1)

    def luck(share, seed):
        problem = line(model, variables={"x": (0, 1), "y": (0, 1)}, noisy=True)
        options = {"repeat_share": share}
        result = run(
            "nsga2", problem, alpha=20, evaluations=1000, seed=seed, variator_options=options
        )
        return np.mean([1 + 2 * d["y"] - d["a"] - d["b"] for d in result.designs])

    assert sum(luck(0.3, seed) - luck(0, seed) for seed in (1, 2, 3)) < 0


def test_a_run_with_repeats_is_replayed():
    problem = line(lambda x: np.random.normal([x, -x], 0.1), noisy=True)
    first = small(problem, generations=8, out="o")
    again = resume("o", problem)
    assert max(d["count"] for d in first.designs) > 1
    assert (again.designs, again.notes, len(log_of("o"))) == (first.designs, [], 80)
