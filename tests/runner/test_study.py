"""A study's main loop: edit, and run again. Sweeps, logs and true fronts."""

import json
from pathlib import Path

import numpy as np
import pytest

from helpers import pisa, record_of, rows_of, script
from pisa_assessment import compare, load
from pisa_assessment.picking import pick
from pisa_emo import InputError, Problem, Result, run
from pisa_emo.plan.planning import make_plan
from pisa_emo.store.code import users_code
from pisa_emo.study.file import read_study
from pisa_emo.study.running import Rerun, run_study
from pisa_models.problem.files import load_problem
from pisa_models.problem.pymoo_problem import from_pymoo

MODEL = """
import time
from pisa_emo import Problem
def model(x):
    time.sleep({seconds})
    return x, 1 - x
problem = Problem(model, variables={{"x": (0, 1)}}, objectives=["a", "b"])
"""


def write(selectors='"nsga2"', variators='"dtlz2"', more="generations = 2\nalpha = 8"):
    Path("s.toml").write_text(
        f"selectors = [{selectors}]\nvariators = [{variators}]\nseeds = 1\n{more}\n"
    )
    return read_study(Path("s.toml"))


def go(study, **rerun):
    return run_study(study, Path("o"), 0, None, Rerun(**rerun), lambda *counts: None)


def as_format_2(folder, *younger):
    record = record_of(folder) | {"format": 2}
    del record["our_code"], record["users_code"]
    for key in younger:
        del record["variator"]["parameters"][key]
    Path(folder, "run.json").write_text(json.dumps(record))


@pytest.mark.slow
def test_an_edited_selector_is_noticed_and_only_its_runs_are_made_again():
    script("mine", '#!/bin/sh\nexec pisa-spea2 "$@"\n')
    write('"nsga2", {name = "mine", selector = "./mine"}')
    pisa("study", "s.toml", "--no-report")
    front = Path("studies/s/runs/dtlz2/mine/seed-1/front.csv")
    before = front.read_text()
    script("mine", '#!/bin/sh\nexec pisa-random "$@"\n')
    assert "program or files have changed" in pisa("study", "s.toml", "--no-report", status=1)
    assert [r.algorithm for r in load(["studies/s"])] == ["nsga2"]
    assert "1 runs done now, 1 earlier" in pisa("study", "s.toml", "--no-report", "--rerun")
    assert front.read_text() != before == (front.parent / "previous/front.csv").read_text()


def test_a_scripts_checksum_covers_what_it_imports_and_nothing_else():
    def checksum():
        return users_code(make_plan(write('"python3 mine.py"').cells[0].request))

    Path("mine.py").write_text("import os, helper\n")
    Path("helper.py").write_text("from lib.deep import k\n")
    Path("lib").mkdir()
    Path("lib/deep.py").write_text("k = 1\n")
    first = checksum()
    Path("unused.py").write_text("k = 1\n")
    assert checksum() == first
    Path("lib/deep.py").write_text("k = 2\n")
    assert checksum() != first


def test_an_edit_of_what_a_model_imports_is_a_change():
    Path("p.py").write_text("import beam_constants\n" + MODEL.format(seconds=0))
    Path("beam_constants.py").write_text("load = 1\n")
    go(write(variators='"p.py"'))
    Path("beam_constants.py").write_text("load = 2\n")
    (reason,) = go(write(variators='"p.py"')).failures.values()
    assert "the model's program or files have changed" in reason


EXPLICIT = '{variator = "dtlz2", options = {eta_recombination = 15}}'


def test_removing_a_setting_that_was_once_the_default_is_a_change():
    go(write(variators=EXPLICIT))
    (reason,) = go(write()).failures.values()
    assert "eta_recombination was 15.0 and is none" in reason and "--rerun" in reason
    assert go(write(), changed=True).new == 1
    assert go(write()) == (1, 0, {}, [])


def test_runs_of_former_operators_are_kept_with_a_note():
    go(write(variators=EXPLICIT))
    as_format_2("o/runs/dtlz2/nsga2/seed-1", "distinct_offspring")
    counts = go(study := write('"nsga2", "spea2"'), changed=True)
    assert counts[:3] == (1, 1, {}) and "1 of the 2 runs (nsga2)" in counts.notes[0]
    assert counts.notes[0] in compare(load(["o"])).notes
    assert go(study, older=True) == (1, 1, {}, [])


def test_a_swept_key_goes_to_whoever_has_it():
    study = write(
        '{selector = "spea2", sweep = {k = [1, 5], eta_mutation = [3], alpha = [6]}}',
        '{variator = "dtlz2", sweep = {dim = [2, 4]}}',
        "reference = {dtlz2 = 2}",
    )
    plan = make_plan((cell := study.cells[-1]).request)
    assert cell.labels == {
        "algorithm": "spea2 k=5 eta_mutation=3 alpha=6",
        "problem": "dtlz2 dim=4",
    }
    assert (plan.selector.values["k"], plan.variator.values["eta_mutation"]) == (5, 3)
    assert (plan.config.alpha, plan.config.dim, len(study.cells)) == (6, 4, 4)
    assert study.options["reference_point"] == {"dtlz2 dim=2": [2], "dtlz2 dim=4": [2]}


@pytest.mark.parametrize(
    ("entry", "more", "message"),
    [
        ("sweep = {k = 1}", "", "line 1: list the values of 'k'"),
        ("sweep = {k = [1, 1]}", "", "line 1: a value of 'k' is repeated"),
        ("sweep = {k = [1, 0]}", "", "line 1: 'k' must be"),
        ("sweep = {alpha = ['x']}", "", "line 1: 'alpha' must be a whole number"),
        ("sweep = {tournamnt = [2]}", "", "line 1: .* did you mean 'tournament'"),
        ("sweep = {k = [1]}, options = {k = 2}", "", "line 1: 'k' is both set and swept"),
        ("sweep = {k = [1]}", "control = 'spea2'", "line 4: .* 'spea2 k=1'"),
        ("name = 'a'", "indicator = 'igdd'", "line 4: .* did you mean 'igd'"),
        ("name = 'a'", "reference = [1, 1]", "line 4: .* must be one number or 3"),
        ("name = 'a'", "reference = nan", "line 4: .* must be one number or 3"),
        ("name = 'a'", "reference = {dtlz = 1}", "line 4: there is no problem 'dtlz'"),
    ],
)
def test_mistakes_are_found_before_any_run(entry, more, message):
    with pytest.raises(InputError, match=message):
        write(f'{{selector = "spea2", {entry}}}', more=more)


@pytest.mark.slow
def test_the_log_is_kept_where_it_is_wanted(monkeypatch):
    Path("p.py").write_text(MODEL.format(seconds=0.02))
    Path("q.py").write_text(MODEL.format(seconds=0.02))
    sizes, log = "generations = 2\nalpha = 4\n", "o/runs/{}/nsga2/seed-1/evaluations.jsonl"
    go(write(variators='"p.py"', more=sizes))
    monkeypatch.setattr("pisa_emo.study.running._CHEAP_SECONDS", 1000)
    go(write(variators='"p.py", "q.py"', more=sizes))
    assert Path(log.format("p")).exists() and not Path(log.format("q")).exists()
    kept, dropped = load(["o"], all_time=True)
    assert sorted(kept.points.tolist()) == sorted(dropped.points.tolist())
    assert pick("o/runs/q/nsga2/seed-1").designs
    assert "log = true" in pisa("export", "o/runs/q/nsga2/seed-1", status=2)
    with pytest.raises(InputError, match="log = true"):
        Result.load("o/runs/q/nsga2/seed-1").predict(1)
    assert go(write(variators='"p.py", "q.py"', more=sizes + "log = true"), changed=True).new == 1
    assert Path(log.format("q")).exists()


@pytest.mark.slow
def test_a_true_front_that_is_named_later_needs_no_new_run():
    Path("m.py").write_text("def model(x):\n    return x, 1 - x\n")
    text = "[variables]\nx = {low = 0, high = 1}\n[objectives]\na = 'min'\nb = 'max'\n"
    Path("p.toml").write_text(text := text + "[evaluator]\npython = 'm.py:model'\n")
    go(write(variators='"p.toml"'))
    Path("p.toml").write_text("true_front = 'front.txt'\n" + text)
    for front in ("b,a\n1,0\n", "0 1\n"):
        Path("front.txt").write_text(front)
        assert go(write(variators='"p.toml"')).earlier == 1
        assert load(["o"])[0].true_front.tolist() == [[0, 1]]
    Path("front.txt").write_text("0 1 2\n")
    with pytest.raises(InputError, match=r"p\.toml, line 1: .* one for each of a, b"):
        load_problem(Path("p.toml"))


def test_a_true_front_from_python():
    problem = Problem(
        lambda x: (x, 1 - x), variables={"x": (0, 1)}, objectives=["a", "b"], true_front=[[0, 1]]
    )
    result = run("nsga2", problem, generations=1, alpha=4, workers=0, out="o")
    assert result.true_front.tolist() == [[0, 1]]
    assert rows_of("o/true_front.csv") == [{"a": "0.0", "b": "1.0"}]


@pytest.mark.slow
def test_a_pymoo_problem_brings_its_front():
    problems = pytest.importorskip("pymoo.problems")
    problem = problems.get_problem("zdt2")
    run("nsga2", problem, generations=1, alpha=4, workers=0, out="o")
    assert np.array_equal(load(["o"])[0].true_front, problem.pareto_front())
    first, second = (from_pymoo(problems.get_problem("wfg4", n_var=6, n_obj=2)) for _ in "ab")
    assert len(first.true_front) and np.array_equal(first.true_front, second.true_front)


@pytest.mark.slow
def test_a_pymoo_front_is_read_if_it_is_there_and_never_fetched(monkeypatch, tmp_path):
    problems = pytest.importorskip("pymoo.problems")
    remote = pytest.importorskip("pymoo.util.remote").Remote.get_instance()
    monkeypatch.setattr(remote, "server", f"{(tmp_path / 'server').as_uri()}/")
    monkeypatch.setattr(remote, "folder", tmp_path / "fetched")
    Path("server/pymoo/pf").mkdir(parents=True)
    Path("server/pymoo/pf/kursawe.pf").write_text("0 1\n1 0\n")
    assert from_pymoo(problems.get_problem("kursawe")).true_front is None
    problems.get_problem("kursawe").pareto_front()
    assert from_pymoo(problems.get_problem("kursawe")).true_front.tolist() == [[0, 1], [1, 0]]
