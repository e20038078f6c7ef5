"""`variation=surrogate` in whole runs."""

import json
import time
from pathlib import Path

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import pisa_selectors
from helpers import finish, log_of, pisa_run, record_of, text_of, write_cfg, write_settings
from pisa_emo import Binary, Choice, Constraint, Integer, Permutation, Problem, Real, resume, run
from pisa_models.surrogate.proposer import Proposer
from small_models import line, training_set

SURROGATE = {"variation": "surrogate"}


def valley(x, y, z):
    """The front is the line from (0, 1) to (1, 0), with a volume of 0.5."""
    miss = 4 * ((y - 0.6) ** 2 + (z - 0.6) ** 2)
    return x + miss, 1 - x + miss


def cube(model=valley, **options):
    return Problem(model, variables=dict.fromkeys("xyz", (0, 1)), objectives=["a", "b"], **options)


def volume(objectives):
    return moocore.hypervolume(objectives, ref=[1, 1])


def logged_volume(folder):
    return volume([list(r["outputs"].values()) for r in log_of(folder)])


@pytest.mark.parametrize("selector", pisa_selectors.names())
def test_every_selector_gets_a_front_that_plain_variation_would_not(selector):
    result = run(selector, cube(), alpha=9, evaluations=35, variator_options=SURROGATE, out="o")
    assert result.evaluations == 35 and logged_volume("o") > 0.4


def test_a_first_population_as_large_as_the_budget_is_no_random_sample():
    guided = run("spea2", cube(), evaluations=40, variator_options=SURROGATE)
    plain = run("spea2", cube(), evaluations=40, alpha=40)
    assert guided.generations == 1 and not guided.notes
    assert volume(guided.objectives) > 0.43 > 0.38 > volume(plain.objectives)


def test_as_a_program_beside_a_foreign_selector(spawn, c_selector):
    write_cfg(), write_settings("s.txt", seed=1)
    write_settings(
        "v.txt", **SURROGATE, evaluations=45, number_decision_variables=4, outputfile="out.txt"
    )
    selector = spawn(c_selector, "s.txt", "PISA_", 0.01)
    finish(spawn("pisa-zdt", "v.txt", "PISA_", 0.01)), finish(selector)
    front = np.loadtxt("out.txt")[:, 1:3]
    assert np.median(front[:, 1] - (1 - np.sqrt(front[:, 0]))) < 0.05


def test_every_kind_of_variable_direction_and_limit():
    def model(rate, count, kind, flag, x):
        miss = np.log10(rate / 0.01) ** 2 / 9 + abs(count - 7) / 9 + (kind != "b") + (not flag)
        return {"gain": -x - miss, "cost": 1 - x + miss, "window": x}

    problem = Problem(
        model,
        variables={
            "rate": Real(1e-5, 1, log=True),
            "count": Integer(0, 9),
            "kind": Choice(["a", "b", "c"]),
            "flag": Binary(),
            "x": (0, 1),
        },
        objectives={"gain": "max", "cost": "min"},
        constraints={"window": Constraint(min=0.3, max=0.4)},
    )
    result = run("auto", problem, evaluations=70)
    # The best is 0.275.
    assert volume(result.objectives * [-1, 1]) > 0.26
    assert all(0.3 <= design["x"] <= 0.4 for design in result.designs)


def test_where_it_cannot_help_plain_variation_runs_and_a_note_says_so():
    problem = line(lambda x: (x.index(0), x.index(1)), variables={"x": Permutation(range(6))})
    result = run("nsga2", problem, alpha=8, evaluations=30, variator_options=SURROGATE)
    assert result.evaluations == 30
    assert result.notes == ["a surrogate cannot model permutations, so plain variation was used"]


def test_the_handover_ends_the_proposals():
    run("auto", cube(), evaluations=60, variator_options={"handover": 15}, out="o")
    assert ["origin" in r for r in log_of("o")] == [True] * 15 + [False] * 45


@pytest.mark.slow
@pytest.mark.parametrize("asynchronous", [False, True])
def test_designs_in_flight_are_kept_apart(asynchronous):
    def model(x, y, z):
        time.sleep(0.05)
        return valley(x, y, z)

    run("auto", cube(model), evaluations=48, workers=4, asynchronous=asynchronous, out="o")
    assert len(log_of("o")) == 48 and logged_volume("o") > 0.43
    # A plain offspring is a random step, which may end right beside its parent.
    chosen = [list(r["design"].values()) for r in log_of("o") if r["origin"] != "plain"]
    assert len(chosen) > 24 and pdist(chosen).min() > 1e-3


def test_an_interrupted_run_has_a_front_and_loses_nothing():
    calls = []

    def model(x, y, z):
        calls.append(x)
        if len(calls) in (45, 70):
            raise KeyboardInterrupt
        return valley(x, y, z)

    whole = run("auto", cube(model), evaluations=36)
    with pytest.raises(KeyboardInterrupt) as stop:
        run("auto", cube(model), evaluations=36, out="o")
    assert stop.value.result.evaluations == 8 and stop.value.result.ids
    with pytest.raises(KeyboardInterrupt):
        resume("o", cube(model), same_model=True)
    last = resume("o", cube(model), same_model=True)
    assert last.evaluations == 36 and volume(last.objectives) > volume(whole.objectives) - 0.01
    assert len(calls) == 2 * 36 + 2


@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_extended_run_learns_from_its_log_without_proposing_it_again(asynchronous, monkeypatch):
    run("auto", cube(), evaluations=30, asynchronous=asynchronous, out="o")
    before, shown, propose = log_of("o"), [], Proposer.propose
    record = record_of("o")
    record["variator"]["parameters"]["seed"] = 2
    Path("o/run.json").write_text(json.dumps(record))
    monkeypatch.setattr(
        Proposer, "propose", lambda *a: shown.append(a[0]._surrogate.known) or propose(*a)
    )
    assert resume("o", cube(), evaluations=45).evaluations == 45
    assert log_of("o")[:30] == before and len(shown) <= 16
    assert list(shown[-1].origins) == [r["origin"] for r in log_of("o")[:44]]
    assert text_of("o/front.csv") == text_of("o/nondominated.csv")


def test_an_earlier_runs_results_teach_it_and_count_for_its_front():
    first = run("nsga2", cube(), alpha=60, generations=1, out="o")
    options = {"warm_start": "o/evaluations.jsonl"}
    result = run("auto", cube(), evaluations=20, variator_options=options, out="new")
    assert "start" not in [r.get("origin") for r in log_of("new")] and result.evaluations == 20
    assert volume(result.objectives) == pytest.approx(logged_volume("new"))
    assert volume(result.objectives) > 0.44 > volume(first.objectives)


def test_keys_of_other_variations_are_noted():
    output = pisa_run("zdt1", "--evaluations", 3, "-v", "sigma=0.2", "-v", "eta_mutation=5")
    assert "'sigma' has no effect" in output and "eta_mutation" not in output


def test_what_is_remembered_is_bounded_and_keeps_the_ends():
    rng, seen = np.random.default_rng(0), None
    for rows in np.split(every := rng.random((6000, 2)), 60):
        new = training_set(rows, first_row=seen.logged if seen else 0)
        seen = seen.extended(new, rng) if seen else new
        assert len(seen.points) <= 1600
    assert seen.logged == 6000
    assert {*map(tuple, moocore.filter_dominated(every))} <= {*map(tuple, seen.costs)}
