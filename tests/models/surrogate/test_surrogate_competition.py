"""What is read from the log, and how it shares out the turns."""

import numpy as np
import pytest

from pisa_models.surrogate.competition import RIVALS, Origin, chances, choose, gains
from pisa_models.surrogate.training import MOST_ROWS
from small_models import training_set


def contest(winners):
    """The rivals take turns; in each round, only that round's winner improves."""
    origins = [rival.value for _ in winners for rival in RIVALS]
    won = np.array(origins) == np.repeat(winners, len(RIVALS))
    costs = np.where(won, -np.cumsum(won), 5.0)
    return training_set(np.column_stack([costs, costs]), origins=origins)


def test_a_gain_is_the_lead_over_everything_earlier():
    known = training_set([[0, 10], [10, 0], [4, 4], [5, 5], [4, 4], [3, 4]])
    assert gains(known, 4) == pytest.approx([0.6, 0, 0, 0.1])


def test_until_something_is_feasible_a_gain_is_the_violation_removed():
    known = training_set(
        [[1, 1]] * 3 + [[np.nan] * 2, [1, 1], [0, 0]], margins=[8, 9, 2, np.nan, -1, 0.1]
    )
    assert gains(known, 5) == pytest.approx([0, 0.75, 0, 1, 0])


@pytest.mark.parametrize("winner", RIVALS)
def test_the_rival_that_gains_gets_most_turns_and_the_others_keep_some(winner):
    shares = chances(contest([winner] * 12))
    assert shares.sum() == pytest.approx(1)
    assert shares[RIVALS.index(winner)] > 0.6
    assert shares.min() >= 0.02


def test_recent_gains_count_for_more():
    shares = chances(contest([Origin.MODEL] * 8 + [Origin.PLAIN] * 8))
    assert RIVALS[shares.argmax()] == Origin.PLAIN


def test_results_known_beforehand_favour_nobody():
    falling, rising = ([[sign * n, sign * n] for n in range(20)] for sign in (-1, 1))
    assert chances(training_set(falling)) == pytest.approx(chances(training_set(rising)))


def test_without_parents_or_time_to_explore_only_the_model_is_left():
    known, rng = contest([Origin.PLAIN] * 5), np.random.default_rng(0)
    assert {choose(known, 3, False, False, rng) for _ in range(30)} == {Origin.MODEL}


def test_untried_parts_give_scouts_more_turns_until_the_end_is_near():
    known, rng = contest([Origin.MODEL] * 12), np.random.default_rng(0)

    def share(left, untried):
        return np.mean([choose(known, left, True, untried, rng) == Origin.SCOUT for _ in range(99)])

    assert share(3, True) == 0 < share(50, False) < share(50, True) / 2


def test_penalties_and_missing_numbers_are_failures():
    known = training_set([[1, 4], [2, 3], [3, 2], [0, 1e10], [np.nan, np.nan], [4, 1]])
    assert np.flatnonzero(known.failed).tolist() == [3, 4]
    assert sorted(known.leaders) == [0, 1, 2, 5]


def test_a_best_value_that_designs_share_is_a_floor():
    assert training_set([[0, 3], [1e-17, 2], [1, 1]]).floors().tolist() == [True, False]


def test_a_long_log_is_thinned_but_keeps_its_front_and_its_latest_rows():
    costs = 1 + np.random.default_rng(0).random((5000, 2))
    costs[:50] = np.column_stack([np.linspace(0, 1, 50), np.linspace(1, 0, 50)])
    known = training_set(costs).thinned(np.random.default_rng(0))
    assert (len(known.points), len(known.origins), known.logged) == (MOST_ROWS, MOST_ROWS, 5000)
    assert known.costs[known.leaders].tolist() == costs[:50].tolist()
    assert known.costs[-80:].tolist() == costs[-80:].tolist()
