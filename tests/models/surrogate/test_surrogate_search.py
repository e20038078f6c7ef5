"""The domain, the start, the search for candidates, scouts and novelty."""

import itertools

import numpy as np
import pytest

from pisa_emo import Choice, Integer
from pisa_models.surrogate.acquisition import CandidateSearch
from pisa_models.surrogate.domain import Domain
from pisa_models.surrogate.sampling import UsedPoints, scouts, spread_points
from small_models import line, variables_of


def domain_of(kinds, upper):
    return Domain(line(None, variables=variables_of(kinds, upper)), np.random.default_rng(0))


class Bowl:
    def __init__(self, top):
        self.top = np.array(top)

    def __call__(self, points):
        return -((points - self.top) ** 2).sum(axis=1)

    def with_gradient(self, point):
        return self(point[None])[0], -2 * (point - self.top)


def test_genomes_come_back_from_points_and_a_fixed_variable_has_no_place():
    variables = {"p": (-1, 1), "q": Integer(3, 52), "r": 7, "s": Choice([*"xyz"])}
    domain = Domain(line(None, variables=variables), np.random.default_rng(0))
    genomes = np.array([[-1.0, 4, 1], [0.5, 52, 2]])
    assert domain.points(genomes).shape == (2, 3)
    assert domain.genomes(domain.points(genomes)).tolist() == genomes.tolist()


def test_the_start_fills_every_slice_and_every_choice_evenly():
    domain, rng = domain_of("rrc", [1, 1, 3]), np.random.default_rng(0)
    points = np.zeros((0, 3))
    for _ in range(12):
        points = np.vstack([points, spread_points(domain, points, 12, rng)[0]])
    assert (np.arange(12) == np.sort((points[:, :2] * 12).astype(int), axis=0).T).all()
    assert np.bincount(domain.genomes(points)[:, 2].astype(int)).tolist() == [3] * 4


def test_the_search_finds_a_top_in_thirty_variables_and_on_bounds():
    top, rng = np.linspace(-0.2, 1.2, 30), np.random.default_rng(0)
    search = CandidateSearch(domain := domain_of("r" * 30, [1] * 30), rng)
    ranked = search.ranked(Bowl(top), rng.random((5, 30)), domain)
    assert ranked[0] == pytest.approx(top.clip(0, 1), abs=1e-3)
    assert (np.diff(Bowl(top)(ranked)) <= 0).all()


def test_the_search_keeps_whole_numbers_whole():
    domain, rng = domain_of("ric", [1, 10, 4]), np.random.default_rng(0)
    ranked = CandidateSearch(domain, rng).ranked(Bowl([0.33, 0.68, 0.8]), np.zeros((1, 3)), domain)
    assert ranked[0] == pytest.approx([0.33, 0.7, 0.75], abs=1e-3)
    assert ranked == pytest.approx(domain.points(domain.genomes(ranked)))


def test_scouts_jump_far_in_one_variable_and_mostly_along_the_front():
    domain, rng = domain_of("r" * 10, [1] * 10), np.random.default_rng(0)
    leaders = np.zeros((8, 10))
    leaders[:, 4] = np.linspace(0, 0.1, 8)
    costs = leaders[:, [4, 4]] * [1, -1]
    points = np.vstack([scouts(domain, leaders, costs, leaders, rng) for _ in range(50)])
    assert ((points > 0.1).sum(axis=1) == 1).all()
    assert (points[:, 4] > 0.5).mean() > 0.5


def test_the_last_free_design_is_found_and_then_none():
    domain, rng = domain_of("iic", [19, 9, 4]), np.random.default_rng(0)
    designs = np.array(list(itertools.product(range(20), range(10), range(5))), float)
    taken = UsedPoints(domain, domain.points(np.delete(designs, 777, axis=0)))
    last = taken.any_new(rng)
    assert domain.genomes(last[None])[0].tolist() == designs[777].tolist()
    taken.add(last)
    assert taken.any_new(rng) is None
