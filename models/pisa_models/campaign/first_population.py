"""A campaign's first population: the best of what is known, and random designs for the rest."""

from collections.abc import Sequence

import moocore
import numpy as np

from pisa_models.campaign.strategies import PlainVariation
from pisa_models.designs import Design
from pisa_models.history.history import History, State
from pisa_models.history.log import TRIED
from pisa_models.problem.definition import Problem
from pisa_protocol.roles import Floats, Ints
from pisa_variators.operators.base import Genomes


def best_first(problem: Problem, values: Floats, most: int) -> list[int]:
    """The best rows of some results."""
    costs, violation = problem.goals.search_score(values)
    depth = np.zeros(len(values))
    if (feasible := violation == 0).any():
        depth[feasible] = moocore.pareto_rank(costs[feasible])
        depth[np.where(feasible[:, None], costs, np.inf).argmin(axis=0)] = -1
    # A front may be larger than the population; golden-ratio steps along it keep its spread.
    place = np.argsort(np.argsort(costs[:, 0], kind="stable"))
    return list(np.lexsort([place * 0.6180339887 % 1, depth, violation])[:most].tolist())


def first_population(
    history: History, strategy: PlainVariation, alpha: int, starts: Sequence[Design]
) -> tuple[Genomes, list[int]]:
    """The best results that cost nothing, then `starts`, then random ones; and the first's rows."""
    space, genomes = history.problem.space, strategy.drawn(alpha, {})
    known = history.rows(State.OK, eligible=True)
    known = known[(history.calls[known] == 0) & (history.firsts[known] == known)]
    known = known[np.array([history.origins[row] != TRIED for row in known.tolist()], bool)]
    rows = best_of(history, known, max(alpha - len(starts), 0))
    genomes[: len(rows)] = genomes_of(history, rows)
    for genome, start in zip(genomes[len(rows) :], starts, strict=False):
        for name, value in start.items():
            if value is not None:
                genome[space.slices[name]] = space.variables[name].encode(value)
    if not strategy.is_sequential:
        # Plain variation learns nothing from coarse results, but can begin with their designs.
        others, coarse = genomes[len(rows) + len(starts) :], history.rows(State.OK)
        coarse = coarse[history.is_inside[coarse] & ~history.is_eligible[coarse]]
        finest = coarse[history.levels[coarse] == history.levels[coarse].max(initial=0)]
        best = best_of(history, finest, len(others))
        others[: len(best)] = genomes_of(history, best)
    strategy.variation.welcome(genomes)
    return genomes, rows


def best_of(history: History, rows: Ints, most: int) -> list[int]:
    """The same for some rows of a history."""
    return list(rows[best_first(history.problem, history.values[rows], most)].tolist())


def genomes_of(history: History, rows: Sequence[int]) -> Genomes:
    """Logged designs as the variation holds them."""
    space = history.problem.space
    placed = [space.place(found.design) for found in history.evaluations(rows)]
    genomes = np.array(placed, float).reshape(len(rows), len(space.bounds.lower))
    return np.where(space.bounds.whole, np.rint(genomes), genomes)
