"""Each evaluation has a seed of its own, whichever worker gets it."""

import random

import numpy as np
import pytest

from helpers import log_of, rows_of, script
from pisa_emo import Command
from pisa_models.campaign.calls import evaluation_seed
from small_models import line, small

RNG = np.random.default_rng(0)


class Simulation:
    def __init__(self):
        self.rng = random.Random(0)

    def step(self):
        return self.rng.random()

    def __call__(self, x):
        return x + self.step(), -x


NOISY = {
    "random": line(lambda x: (x + random.random(), -x), noisy=True),
    "numpy": line(lambda x: (x + np.random.normal(), -x), noisy=True),
    "asked for": line(lambda d, seed: (d["x"] + np.random.default_rng(seed).random(), -d["x"])),
    "a module's generator": line(lambda x: (x + RNG.random(), -x), noisy=True),
    "an object's generator": line(Simulation(), noisy=True),
    "batch": line(lambda x: (x + np.random.random(len(x)), -x), noisy=True, batch=True),
    "batch, asked for": line(lambda x, seed: (x + seed / 2**31, -x), noisy=True, batch=True),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", NOISY)
def test_the_same_noise_with_any_number_of_workers(kind):
    results = [small(NOISY[kind], alpha=40, workers=n, out=f"w{n}").designs for n in (0, 3)]
    noise = {round(r["outputs"]["a"] - r["design"]["x"], 12) for r in log_of("w3")}
    assert results[0] == results[1] and len(noise) == len(log_of("w3"))


def test_the_logged_seed_gives_the_logged_value():
    small(NOISY["random"], out="o"), small(NOISY["random"], seed=2, out="other")
    for record, row in zip(log_of("o"), rows_of("o/evaluations.csv"), strict=True):
        assert (
            record["outputs"]["a"] == record["design"]["x"] + random.Random(record["seed"]).random()
        )
        assert int(row["evaluation_seed"]) == record["seed"]
    assert not {r["seed"] for r in log_of("o")} & {r["seed"] for r in log_of("other")}


def test_the_callers_generators_are_left_alone():
    def states():
        return random.getstate(), np.random.get_state()[1].tolist(), RNG.bit_generator.state

    before = states()
    small(NOISY["a module's generator"])
    assert states() == before


def test_a_seed_that_the_model_chose_or_a_variable_of_that_name_stays():
    assert {d["b"] for d in small(line(lambda x, seed=42: (x, seed))).designs} == {42}
    assert small(line(lambda seed: (seed, -seed), variables={"seed": (0, 1)})).objectives.max() <= 1


def test_a_command_gets_the_seed_and_keeps_its_own_variable():
    script("run.tpl", "#!/bin/sh\nseed=7; echo a={x} b={seed} own=${seed}\n")
    small(line(Command("./run", template="run.tpl", extras=["own"])), generations=1, out="o")
    assert all((r["outputs"]["b"], r["outputs"]["own"]) == (r["seed"], 7) for r in log_of("o"))


def test_a_retry_gets_another_seed_and_no_two_numbers_share_one():
    seeds = {evaluation_seed(-5, number, 1) for number in range(1, 200_001)}
    assert len(seeds) == 200_000 and min(seeds) >= 1 and max(seeds) < 2**31
    assert evaluation_seed(1, 1, 1) != evaluation_seed(1, 1, 2)
