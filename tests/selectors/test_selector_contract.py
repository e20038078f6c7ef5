"""What every selector must do, whatever its algorithm."""

import numpy as np
import pytest

import pisa_selectors
from helpers import make_selector
from pisa_emo import run
from pisa_protocol.encoding import encode
from pisa_protocol.roles import random_stream

VARIANTS = [(name, {}) for name in pisa_selectors.names()] + [
    ("spea2", {"normalize": True, "k": 1}),
    ("hypervolume", {"ranked": True, "mating": "each"}),
    ("hypervolume", {"samples": 64, "mating": "nondominated"}),
    ("spea2", {"sde": True, "copies_last": False}),
    ("nsga2", {"compare": "dominance", "tournament": 3}),
    ("moead", {"normalize": True, "neighbours": 1}),
    ("ibea", {"indicator": 1}),
    ("moga", {"sharing": "epanechnikov", "ranking": "depth", "elitism": False}),
    ("weighted-sum", {"weights": 1}),
    ("epsilon", {"epsilon": 0.1, "spacing": True}),
    ("epsilon", {"lower": 0.2, "upper": 0.9}),
    *(
        ("epsilon", {"algorithm": algorithm, "kind": kind, "sizing": sizing, "bistart_after": 2})
        for algorithm in ("pareto", "approximate")
        for kind in ("additive", "multiplicative")
        for sizing in ("fit", "grow", "bistart")
    ),
]
SHAPES = {
    "negative": lambda rng, shape: rng.normal(size=shape) - 1,
    "duplicates": lambda rng, shape: rng.integers(-1, 2, shape).astype(float),
    "all equal": lambda rng, shape: np.ones(shape),
    "constant objective": lambda rng, shape: np.where(np.arange(shape[1]), rng.random(shape), 5.0),
    "unequal scales": lambda rng, shape: rng.random(shape) * np.logspace(-150, 150, shape[1]),
    "constraints": lambda rng, shape: encode(
        rng.random(shape), rng.choice([0, 0.5, 2, 3, np.inf], shape[0])
    ),
}


def drive(name, options, sizes, dim, draw):
    """Five generations with the lowest free IDs; every answer is checked against the protocol."""
    (alpha, mu, lambda_), rng = sizes, np.random.default_rng(1)
    selector, archive, answers = make_selector(name, alpha, dim, mu, lambda_, **options), [], []
    for count in (alpha, *[lambda_] * 4):
        ids = np.setdiff1d(np.arange(len(archive) + count), archive)[:count]
        known = {*archive, *ids.tolist()}
        archive, parents = (part.tolist() for part in selector.select(ids, draw(rng, (count, dim))))
        assert len(archive) == len(set(archive)) >= 1 and len(parents) == mu
        assert set(parents) <= set(archive) <= known
        answers.append((archive, parents))
    return answers


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "options"), VARIANTS, ids=str)
def test_any_sizes_and_values(name, options):
    for draw in SHAPES.values():
        for sizes, dim in [
            ((1, 1, 1), 2),
            ((6, 3, 7), 1),
            ((2, 5, 9), 3),
            ((9, 2, 1), 2),
            ((8, 8, 8), 7),
        ]:
            assert drive(name, options, sizes, dim, draw) == drive(name, options, sizes, dim, draw)


@pytest.mark.parametrize("name", sorted(set(pisa_selectors.names()) - {"random"}))
def test_it_makes_more_progress_than_the_random_baseline(name):
    def distance(selector):
        return run(selector, "zdt1", evaluations=3000).objectives.sum(axis=1).min()

    assert distance(name) < distance("random")


@pytest.mark.parametrize(
    "name", ["spea2", "nsga2", "hypervolume", "epsilon", "ibea", "nsga3", "pesa"]
)
def test_units_and_infeasible_points_do_not_change_the_choice(name):
    rng = np.random.default_rng(2)
    front = rng.dirichlet(np.ones(3), 40)
    options = {"normalize": True} if name == "spea2" else {}

    def kept(points, violation):
        selector = make_selector(name, 12, 3, decode=True, **options)
        return set(
            selector.select(np.arange(len(points)), encode(points, violation)).archive.tolist()
        )

    plain = kept(front, np.zeros(40))
    assert kept((front - 2) * [2.0**-20, 1, 2.0**30], np.zeros(40)) == plain
    with_infeasible = kept(np.vstack([front, front[:5]]), np.array([0] * 40 + [1, 2, 3, 4, np.inf]))
    assert max(with_infeasible) < 40
    # IBEA's fitness is a sum over the whole pool, so any extra point shifts it a little.
    assert len(with_infeasible & plain) >= (7 if name == "ibea" else len(plain))


def test_the_two_random_streams_differ_under_one_seed():
    assert random_stream(1, "selector").random() != random_stream(1, "variator").random()


def test_another_package_can_add_a_selector(tmp_path, monkeypatch):
    (tmp_path / "plug-1.dist-info").mkdir()
    (tmp_path / "plug-1.dist-info/METADATA").write_text(
        "Metadata-Version: 2.1\nName: plug\nVersion: 1\n"
    )
    (tmp_path / "plug-1.dist-info/entry_points.txt").write_text(
        "[pisa.selectors]\nmine = plug:SELECTOR\n"
    )
    (tmp_path / "plug.py").write_text(
        "from pisa_selectors.parts.pool import selector_module\n"
        "from pisa_selectors.semo import Semo\n"
        "SELECTOR = selector_module('mine', 'a test', Semo)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert "mine" in pisa_selectors.names()
    assert run("mine", "lotz", generations=3).generations == 3
