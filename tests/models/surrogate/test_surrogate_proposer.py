"""The proposer as a whole, on small problems with known fronts."""

import tracemalloc

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import pdist
from threadpoolctl import threadpool_info, threadpool_limits

from pisa_models.surrogate import surrogate
from pisa_models.surrogate.proposer import Proposer
from small_models import line, new_history, record, variables_of


class Run:
    """The least engine that can drive a proposer. `kinds` are real, integer or choice."""

    def __init__(self, model, kinds="rrr", upper=1, objectives=2, margins=0, noisy=False):
        self.model, self.kinds, self.upper = (
            model,
            np.array(list(kinds)),
            np.ones(len(kinds)) * upper,
        )
        self.problem = line(
            None,
            variables=variables_of(kinds, upper),
            objectives=[f"f{n}" for n in range(objectives)],
            constraints={f"g{n}": "<= 0" for n in range(margins)},
            noisy=noisy,
        )
        self.genomes, self.origins = np.zeros((0, len(kinds))), []
        self.outputs = np.zeros((0, objectives + margins))
        self.history, self.rng = new_history(self.problem), np.random.default_rng(0)
        self.restart()

    def restart(self):
        rng = np.random.default_rng(1)
        self.surrogate = surrogate.Surrogate(self.problem, rng)
        self.proposer = Proposer(self.surrogate, self.problem.noisy, None, rng)

    def plain(self, count):
        genomes = self.rng.random((count, len(self.upper))) * self.upper
        return np.where(self.kinds == "r", genomes, np.rint(genomes))

    def ask(self, count, pending=()):
        self.surrogate.fit(self.history)
        unpaid, seeds = self.genomes[:0], self.genomes[-5:]
        return self.proposer.propose(count, pending, unpaid, seeds, self.plain, None)

    def tell(self, genomes, origins=None):
        space, outputs = self.problem.space, list(map(self.model, genomes))
        answers = [dict(zip(self.problem.goals.names, row, strict=True)) for row in outputs]
        record(self.history, space.named(space.decode(genomes)), answers, origins)
        self.genomes = np.vstack([self.genomes, genomes])
        self.outputs = np.vstack([self.outputs, *outputs])
        self.origins += origins or [""] * len(genomes)
        return self

    def spend(self, calls, count=1):
        for _ in range(calls):
            self.tell(*self.ask(count)[:2])
        return self

    def volume(self):
        fine = np.isfinite(self.outputs[:, 0]) & (self.outputs[:, 2:] <= 0).all(axis=1)
        return moocore.hypervolume(self.outputs[fine, :2], ref=[1, 1])


def valley(x):
    """The front is the line from (0, 1) to (1, 0), with a volume of 0.5."""
    miss = 4 * ((x[1:] - 0.6) ** 2).sum()
    return np.array([x[0] + miss, 1 - x[0] + miss])


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize(("calls", "count"), [(48, 1), (6, 8)])
def test_few_evaluations_find_the_front(calls, count):
    run = Run(valley).spend(calls, count)
    assert run.origins[:13] == ["start"] * 13
    assert run.volume() > 0.45
    assert run.proposer.failures == 0


def test_the_same_seed_gives_the_same_proposals():
    one, other = (Run(valley).spend(7, 3) for _ in range(2))
    assert (one.genomes.tolist(), one.origins) == (other.genomes.tolist(), other.origins)


def test_a_new_proposer_goes_on_from_the_log():
    run = Run(valley)
    for _ in range(8):
        run.spend(6).restart()
    assert run.origins.count("start") == 13
    assert run.volume() > 0.45


def test_results_known_beforehand_replace_the_start():
    run = Run(valley)
    assert "start" not in run.tell(run.plain(20)).ask(4).origins


def test_proposals_keep_away_from_those_in_flight():
    run, pending = Run(valley).spend(25), []
    for _ in range(6):
        pending.append(run.ask(1, pending).genomes[0])
    assert pdist(pending).min() > 0.01


def test_a_tiny_feasible_region_is_found():
    run = Run(lambda x: [*valley(x), np.linalg.norm(x - 0.7) - 0.1], "rrrr", margins=1).spend(45)
    assert (run.outputs[:14, 2] > 0).all()
    assert (run.outputs[:, 2] <= 0).sum() >= 10


@pytest.mark.parametrize("answer", [np.nan, 1e10])
def test_a_region_that_fails_or_is_penalised_is_avoided(answer):
    run = Run(lambda x: valley(x) if x[0] < 0.6 else [answer] * 2).spend(60)
    assert (run.genomes[30:, 0] >= 0.6).mean() < 0.4
    # The best is 0.42.
    assert run.volume() > 0.38


def test_noise_does_not_hide_the_front():
    rng = np.random.default_rng(2)
    run = Run(lambda x: valley(x) + rng.normal(0, 0.05, 2), noisy=True).spend(60)
    assert moocore.hypervolume(list(map(valley, run.genomes)), ref=[1, 1]) > 0.43


def test_mixed_genomes_are_valid_new_and_good():
    def model(x):
        return valley(np.array([x[0], x[1] / 10])) + 0.3 * (x[2] != 2)

    run = Run(model, "ric", [1, 10, 4]).spend(25, 2)
    assert (run.genomes[:, 1:] % 1 == 0).all()
    assert ((run.genomes >= 0) & (run.genomes <= run.upper)).all()
    assert len(np.unique(run.genomes, axis=0)) == 50
    assert run.volume() > 0.45


@pytest.mark.parametrize(("kinds", "upper", "designs"), [("ic", [5, 3], 24), ("i", 1, 2)])
def test_a_small_space_runs_out_unless_the_model_is_noisy(kinds, upper, designs):
    run = Run(valley, kinds, upper).spend(6, 5)
    assert len(run.genomes) == len(np.unique(run.genomes, axis=0)) == designs
    assert len(Run(valley, kinds, upper, noisy=True).spend(6, 5).genomes) == 30


@pytest.mark.parametrize(
    ("model", "objectives"),
    [
        (lambda x: [1.0, 0.0], 2),
        (lambda x: [np.nan, np.nan], 2),
        (lambda x: [x.sum(), x.sum()], 2),
        (lambda x: np.rint(valley(x)), 2),
        # An objective from 1e60 up is a failure.
        (lambda x: valley(x) * [1e58, 1e-200], 2),
        (lambda x: valley(x) + 1e12, 2),
        (lambda x: valley(x)[:1], 1),
        (lambda x: np.cos(np.arange(1, 11) * x[0]) + x[1], 10),
    ],
)
def test_odd_outputs_are_no_numerical_failure(model, objectives):
    run = Run(model, objectives=objectives).spend(14, 2)
    assert len(np.unique(run.genomes, axis=0)) == 28
    assert run.proposer.failures == 0


@pytest.mark.parametrize("error", [np.linalg.LinAlgError, FloatingPointError])
def test_a_numerical_failure_falls_back_to_plain_variation(monkeypatch, error):
    def broken(*_):
        raise error

    run = Run(valley).spend(13)
    with monkeypatch.context() as patch:
        patch.setattr(surrogate, "fit", broken)
        assert run.ask(4).origins == ["plain"] * 4
    assert run.proposer.failures > 0
    assert "model" in run.ask(8).origins


def test_blas_has_one_thread_only_while_proposing(monkeypatch):
    seen, fit = set(), surrogate.fit
    monkeypatch.setattr(surrogate, "fit", lambda *given: seen.update(blas_threads()) or fit(*given))
    with threadpool_limits(2):
        before = blas_threads()
        Run(valley).spend(4, 5)
        assert seen <= {1}
        assert blas_threads() == before


@pytest.mark.slow
def test_a_long_log_needs_little_memory():
    run = Run(lambda x: x[:10] / x[:10].sum(), "r" * 50, objectives=10)
    run.tell(run.plain(5000))
    tracemalloc.start()
    try:
        origins = run.ask(2).origins
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "model" in origins
    assert peak < 100e6
