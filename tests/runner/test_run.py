"""`pisa run` with our own modules."""

import os
import signal
import sys
import time
from pathlib import Path

import pytest

import pisa_selectors
from helpers import (
    columns_of,
    command,
    family_of,
    finish,
    interrupt,
    is_gone,
    pisa,
    pisa_run,
    record_of,
    rows_of,
    text_of,
    wait_for,
    wait_for_turns,
    write_settings,
)
from pisa_emo import Result, run


@pytest.mark.slow
@pytest.mark.parametrize("selector", pisa_selectors.names())
def test_every_pair_gives_the_same_front_through_files_and_in_one_process(selector):
    for variator in ("zdt1", "dtlz2", "knapsack", "lotz"):
        pisa_run(
            selector, variator, "--alpha", 9, "--generations", 6, "--seed", 4, "--out", variator
        )
        run(selector, variator, alpha=9, generations=6, seed=4, out=f"{variator}-direct")
        assert text_of(f"{variator}/front.csv") == text_of(f"{variator}-direct/front.csv") != ""
        assert (
            Path(variator, "PISA_sta").exists() and not Path(f"{variator}-direct/PISA_sta").exists()
        )


def test_the_python_function_writes_nothing_and_follows_its_seed():
    fronts = [
        run("spea2", "zdt3", generations=5, seed=seed).objectives.tolist() for seed in (1, 1, 2)
    ]
    assert fronts[0] == fronts[1] != fronts[2] and not os.listdir()
    pisa_run("spea2", "zdt3", "--generations", 5, "--in-process")
    assert columns_of("runs/spea2-zdt3/front.csv", "f1", "f2").tolist() == fronts[0]


@pytest.mark.slow
@pytest.mark.parametrize("dim", [1, 2, 3, 10])
def test_the_folder_and_its_plot(dim):
    output = pisa(
        "run",
        "hypervolume",
        "dtlz2",
        "--dim",
        dim,
        "--alpha",
        20,
        "--generations",
        4,
        "--out",
        "a b",
    )
    assert "4 generations, 80 evaluations" in output
    assert Path("a b/front.png").read_bytes().startswith(b"\x89PNG")
    assert list(rows_of("a b/front.csv")[0])[: dim + 2] == [
        "id",
        *(f"f{k + 1}" for k in range(dim)),
        "x1",
    ]
    record = record_of("a b")
    assert (record["format"], record["status"], record["evaluations"]) == (3, "done", 80)
    assert record["config"] == {"alpha": 20, "mu": 20, "lambda": 20, "dim": dim}
    assert record["selector"]["parameters"]["seed"] == 1 and "numpy" in record["versions"]


def test_the_budget_is_never_exceeded():
    assert run("nsga2", "zdt1", evaluations=5019).evaluations == 5000


def test_flags_override_files():
    write_settings("v.txt", seed=5, maxgen=3, length=7, outputfile="lotz.txt")
    pisa_run(
        "femo",
        "lotz",
        "--variator-param",
        "v.txt",
        "-v",
        "length=5",
        "--generations",
        9,
        "--out",
        "o",
    )
    values = record_of("o")["variator"]["parameters"]
    assert (values["seed"], values["maxgen"], values["length"]) == (5, 9, 5) and text_of(
        "o/lotz.txt"
    )


@pytest.mark.parametrize(("lambda_", "mating"), [(10, "each"), (1, "nondominated")])
def test_cma_gets_its_mating(lambda_, mating):
    run(
        "hypervolume",
        "elli1",
        alpha=10,
        lambda_=lambda_,
        generations=3,
        variator_options={"variation": "cma", "success": "parent"},
        out="o",
    )
    record = record_of("o")
    assert (record["selector"]["parameters"]["mating"], record["config"]["mu"]) == (mating, lambda_)
    assert record["selector"]["parameters"]["ranked"]


def test_cma_records_its_step_sizes_and_names_the_quicker_rule():
    def cma(out=None, **options):
        options |= {"variation": "cma", "sigma": 0.3, "number_decision_variables": 2}
        sizes = {"alpha": 10, "generations": 95, "history": 200}
        return run("hypervolume", "sphere", **sizes, variator_options=options, out=out)

    result = cma("o")
    first, *_, last = result.step_sizes
    assert [row.evaluations for row in result.step_sizes] == [10, 200, 400, 600, 800, 950]
    assert first[1:] == pytest.approx([0.3] * 4) and last.least < last.median < last.greatest < 0.1
    assert Result.load("o").step_sizes == result.step_sizes
    run("nsga2", "zdt1", generations=1, out="o", force=True)
    assert Result.load("o").step_sizes == [] and Path("o/previous/step_sizes.csv").exists()
    assert "success=parent" in result.notes[0] and not cma(success="parent").notes


def test_cma_warns_of_a_selector_that_keeps_everything():
    assert "use an elitist selector" in pisa_run(
        "vega", "elli1", "-v", "variation=cma", "--generations", 2
    )


def test_a_result_is_never_overwritten_silently():
    arguments = "nsga2", "zdt1", "--generations", 2, "--out", "o"
    pisa_run(*arguments)
    first = text_of("o/front.csv")
    assert "already holds a run" in pisa_run(*arguments, "--seed", 2, status=2)
    pisa_run(*arguments, "--seed", 2, "--force")
    assert text_of("o/previous/front.csv") == first != text_of("o/front.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("spae2 zdt1", "did you mean 'spea2'"),
        ("spea2 ztd1", "did you mean 'zdt1'"),
        ("spea2 zdt1 -s tornament=3", "did you mean 'tournament'"),
        ("spea2 zdt1 -v eta_mutation", "KEY=VALUE"),
        ("spea2 zdt1 --alpha 1000000000000", "from 1 to 1000000"),
        ("spea2 zdt1 --evaluations 50", "lower alpha"),
        ("spea2 zdt1 --dim 3", "dim to be 2"),
        ("spea2 missing.toml", "no such file"),
        ("spea2 zdt1 --selector-param missing", "missing: no such file"),
        ("./missing zdt1", "no program './missing'"),
        ("true zdt1 --in-process", "remove --in-process"),
    ],
)
def test_wrong_input_is_refused_before_anything_is_written(arguments, message):
    assert message in pisa_run(*arguments.split(), status=2)
    assert not os.listdir()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /dev/full")
def test_a_full_disk():
    os.mkdir("o")
    os.symlink("/dev/full", "o/PISA_var")
    assert "PISA_var: the disk is full" in pisa_run("spea2", "zdt1", "--out", "o", status=1)


@pytest.fixture
def endless(spawn):
    process = spawn(
        "pisa", "run", "spea2", "zdt1", "--generations", 10**9, "--no-plot", "--out", "o"
    )
    wait_for_turns(5, "o/PISA_")
    return process, family_of(process)


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_front_and_leaves_no_process(endless, signal_number):
    process, family = endless
    for _ in range(2):
        # On Windows both are the one interrupt that can be aimed at a process.
        interrupt(process) if os.name == "nt" else process.send_signal(signal_number)
        time.sleep(0.002)
    finish(process, 130)
    assert rows_of("o/front.csv") and record_of("o")["status"] == "interrupted"
    wait_for(lambda: all(map(is_gone, family)), 10)


def test_sigkill_leaves_no_orphan(endless):
    process, family = endless
    assert len(family) >= 2
    process.kill()
    wait_for(lambda: all(map(is_gone, family)), 10)


@pytest.mark.skipif(sys.platform != "linux", reason="finds the halves by their Linux names")
@pytest.mark.parametrize(("name", "role"), [("pisa-spea2", "selector"), ("pisa-zdt", "variator")])
def test_a_half_that_dies_stops_the_other(endless, name, role):
    process, family = endless
    next(member for member in family if member.name() == name).kill()
    assert f"error: the {role}" in finish(process, 1)
    assert record_of("o")["status"] == "failed"
    wait_for(lambda: all(map(is_gone, family)), 10)


def test_a_second_run_in_the_folder_is_refused(endless):
    assert "another run is using o" in pisa_run("spea2", "zdt1", "--out", "o", "--force", status=1)
    assert endless[0].poll() is None


def test_list():
    assert all(
        word in pisa("list") for word in ("weighted-sum", "ihr6", "tournament", "eta_mutation")
    )
    assert "default 15.0" in pisa("list", "zdt1")


def test_help_and_a_plain_run_import_only_what_they_use():
    def imported(*words):
        lines = command(sys.executable, "-X", "importtime", "-m", "pisa_emo", *words).splitlines()
        return {line.rpartition("|")[2].strip() for line in lines}

    # Without forks, the halves get their work by cloudpickle.
    heavy = {"scipy", "matplotlib", "distributed", *["cloudpickle"] * (sys.platform == "linux")}
    assert not imported("--help") & {"numpy", "rich", "watchdog", *heavy}
    assert imported("run", "spea2", "zdt1", "--generations", 2, "--no-plot") & {
        "numpy",
        *heavy,
    } == {"numpy"}


def test_a_half_may_keep_its_own_seed():
    run("spea2", "zdt1", generations=1, seed=5, variator_options={"seed": 7}, out="o")
    seeds = [record_of("o")[role]["parameters"]["seed"] for role in ("selector", "variator")]
    assert seeds == [5, 7]


def test_keys_without_effect_are_named():
    assert "individual_mutation_probability" in pisa_run(
        "spea2", "zdt1", "-v", "mutation_probability=0", status=2
    )
    assert "ZDT5 is binary" in pisa_run("spea2", "zdt5", "-v", "eta_mutation=5", status=2)
    output = pisa_run(
        "spea2", "zdt1", "-v", "variation=cma", "-v", "eta_mutation=5", "--generations", 2
    )
    assert "'eta_mutation' has no effect with variation cma" in output
