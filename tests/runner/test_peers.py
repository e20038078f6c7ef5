"""The original programs. PISA_PEERS names a folder with each NAME and its NAME_param.txt."""

import os
from pathlib import Path

import pytest

from helpers import (
    EXAMPLES,
    finish,
    interrupt,
    monitored,
    pisa,
    pisa_run,
    record_of,
    rows_of,
    text_of,
    wait_for_turns,
)

STEADY = ["--alpha", 1]
SELECTORS = {
    **{
        name: []
        for name in ("spea2", "nsga2", "ibea", "hype", "shv", "spam", "femo", "semo2", "ecea")
    },
    "semo": STEADY,
    "epsmoea": ["--mu", 2, "--lambda", 2],
}
VARIATORS = {
    **{name: [] for name in ("dtlz", "knapsack", "lotz2", "mlotz", "bbv", "expo")},
    "lotz": STEADY,
}


def peer(name):
    program = Path(os.environ.get("PISA_PEERS", "/nonexistent"), name)
    if not program.is_file():
        pytest.skip(f"PISA_PEERS does not hold {name}")
    return program


def assert_finished(folder):
    assert (record_of(folder)["status"], record_of(folder)["generations"]) == ("done", 10)
    assert rows_of(f"{folder}/front.csv")


@pytest.mark.parametrize("name", SELECTORS)
def test_their_selectors(name):
    # shv fails an assertion of its own on LOTZ, with the original variator too.
    lotz = [["lotz"]] * (name != "shv")
    for variator in (["zdt3"], ["dtlz2", "--dim", 2], ["knapsack"], *lotz):
        pisa_run(
            peer(name),
            *variator,
            "--alpha",
            20,
            *SELECTORS[name],
            "--generations",
            10,
            "--out",
            variator[0],
        )
        assert_finished(variator[0])


@pytest.mark.parametrize("name", VARIATORS)
def test_their_variators(name):
    for selector in ("spea2", "nsga2", "epsilon", "hypervolume"):
        pisa_run(
            selector,
            peer(name),
            "--alpha",
            20,
            *VARIATORS[name],
            "--generations",
            10,
            "--out",
            selector,
        )
        assert_finished(selector)


def test_two_of_theirs_in_a_long_folder():
    out = "a long folder/" + "x" * 200
    pisa_run(peer("spea2"), peer("dtlz"), "--generations", 10, "--out", out)
    assert_finished(out)


@pytest.mark.parametrize("name", ["spea2", "nsga2"])
def test_constraints_and_maximising_with_their_selectors(name):
    pisa_run(peer(name), EXAMPLES / "vessel/vessel.toml", "--generations", 30, "--out", "o")
    rows = rows_of("o/front.csv")
    assert len(rows) > 50 and all(float(row["utilisation"]) <= 1 for row in rows)
    assert max(float(row["volume"]) for row in rows) > 30


def test_their_monitor_between_two_of_ours(spawn):
    monitored(spawn, peer("monitor"))
    assert [len(block.splitlines()) for block in set(text_of("out.4").split("\n\n")[:-1])] == [
        10
    ] * 3


@pytest.mark.parametrize(("role", "name"), [("selector", "spea2"), ("variator", "dtlz")])
def test_the_check_accepts_the_originals(role, name):
    assert "follows the protocol" in pisa("check", role, peer(name))


def test_ctrl_c_leaves_their_variators_output(spawn):
    process = spawn(
        "pisa", "run", "spea2", peer("dtlz"), "--generations", 10**6, "--no-plot", "--out", "o"
    )
    wait_for_turns(5, "o/PISA_")
    interrupt(process)
    finish(process, 130)
    assert len(text_of("o/dtlz_output.txt").splitlines()) == 100


@pytest.mark.parametrize("name", SELECTORS)
def test_their_selectors_with_async(name):
    sizes = "--alpha", 20, *SELECTORS[name], "--generations", 10
    pisa_run(
        peer(name), EXAMPLES / "truss/truss.toml", *sizes, "--workers", 4, "--async", "--out", "o"
    )
    assert_finished("o")
