"""Studies, comparisons, the report, and picking a design."""

import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

from helpers import (
    EXAMPLES,
    SHELL_VARIATOR,
    finish,
    interrupt,
    need_sh,
    pisa,
    pisa_run,
    point_sets,
    rows_of,
    script,
    text_of,
    wait_for,
    write_settings,
)
from pisa_assessment import Run, compare, load, write_report
from pisa_assessment.picking import pick
from pisa_assessment.report.wording import headline, terminal_text
from pisa_emo import InputError, run

LINE = np.array([[0, 1], [0.5, 0.5], [1, 0]])


def shifted(name, shift, count, **fields):
    return [Run(name, LINE + shift + 0.001 * number, **fields) for number in range(count)]


@pytest.mark.parametrize(
    ("text", "runs"),
    [
        ("0 1\n0.5 0.5\n1 0\n", 1),
        ("0.0e+00 1 \n5.0D-01 .5\n1 0\n\n0 1\n0.5 0.5\n1 0\n\n", 2),
        ("# run 1\n0\t1\n0.5\t0.5\n1\t0\n# run 2\n0\t1\n0.5\t0.5\n1\t0", 2),
        ("id,f1,f2,x1\n7,0,1,9\n\n8,0.5,0.5,9\n9,1,0,9\n", 1),
        ("Results 2024;;\ncost;mass;note\n0;1;a\n0,5;0,5;\n1;0;c\n;;\n", 1),
        ("0,1\n0.0,1.0\n0.5,0.5\n1.0,0.0\n", 1),
        ("0 1\n0.5 0.5\n1.0 0.0\n", 1),
        ("a b\nRun 1\n0 1\n0.5 0.5\n1 0\nRun 2\n0 1\n0.5 0.5\n1 0\n", 2),
        ("# f1,f2,x1\n0,1,7\n0.5,0.5,7\n1,0,7\n", 1),
        (
            "run_id,generation,a,b,feasible\n1,9,0,1,1.0\n1,9,0.5,0.5,1.0\n1,9,1,0,1.0\n1,9,0,0,0.0\n",
            1,
        ),
        ("f2,f1\n-,[kg]\n1,0\n0.5,0.5\n0,1\n", 1),
        (",0,1\n0,0,1\n1,0.5,0.5\n2,1,0\n", 1),
        ("seed,cost,mass\n1,0,1\n2,0,1\n1,0.5,0.5\n2,0.5,0.5\n1,1,0\n2,1,0\n", 2),
        ("f1,f2,feasible\n0,1,true\n0.5,0.5,1\n-1,-1,false\n1,0,yes\n", 1),
    ],
)
def test_plain_files(text, runs):
    Path("tool.csv").write_text(text, encoding="utf-16")
    assert [(r.algorithm, r.points.tolist()) for r in load(["tool.csv"])] == [
        ("tool", LINE.tolist())
    ] * runs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n1 nan\n", "line 2: 'nan'"),
        ("0 1\n2\n1 0\n", "line 2: 1 values"),
        ("2\n0 1\n1 0\n", "line 1: 1 values"),
        ("f1,f2\n0,oops\n1,0\n", "line 2: 'oops'"),
        ("f1,f2\n0,5,1,5\n1,5,0,5\n", "line 2: 4 values"),
        ("f1,f2\n,1\n1,0\n", "line 2: ''"),
        ("f1,f2\n#DIV/0!,1\n1,0\n", "line 2: '#DIV/0!'"),
        ("a,a\n0,1\n", "line 1: a heading is repeated"),
        ("", "no points"),
    ],
)
def test_bad_plain_files(text, message):
    Path("bad").write_text(text)
    with pytest.raises(InputError, match=message):
        load(["bad"])


def test_folders_series_and_equal_names():
    for tool in ("a", "b"):
        os.mkdir(tool)
        for name in ("FUN.1", "FUN.2", "VAR.1"):
            Path(tool, name).write_text("0 1\n1 0\n")
    assert [r.algorithm for r in load(["a", "b/FUN"])] == ["a", "a", "FUN", "FUN"]
    a, b = (os.path.join(folder, "FUN.1") for folder in "ab")
    assert [r.algorithm for r in load([a, b, a])] == [a, b]


def test_columns_are_matched_by_name_in_any_case():
    Path("a.csv").write_text("cost,mass\n0,10\n1,5\n")
    Path("b.csv").write_text("Mass,Cost\n10,0\n5,1\n")
    comparison = compare(load(["a.csv", "b.csv"]))
    assert comparison.problems[0].dominance["a", "b"].epsilon == 0
    assert "a and b share the best median" in terminal_text(comparison)


def test_monitor_output_is_converted_from_the_wire():
    ours = run("semo", "lotz", generations=50, out="o").objectives
    Path("m.4").write_text("".join(f"{20 - a} {20 - b} \n" for a, b in ours) + "\n")
    assert load(["o", "m"])[1].points.tolist() == ours.tolist()
    Path("m.8").write_text("0 0 \n\n")
    assert load(["o", "m.4"])[1].points.tolist() == ours.tolist()
    assert "--all-time does not apply" in load(["m"], all_time=True)[0].notes[-1]


def test_foreign_selectors_with_other_parameters_are_other_algorithms():
    for folder, tournament in (("a", 2), ("b", 3)):
        write_settings("p.txt", seed=1, tournament=tournament)
        pisa_run(
            "pisa-spea2", "zdt1", "--selector-param", "p.txt", "--generations", 2, "--out", folder
        )
    assert [r.algorithm for r in load(["a", "b"])] == ["pisa-spea2", "pisa-spea2 (2)"]


def test_a_changed_model_is_another_problem():
    text = text_of(EXAMPLES / "crash/crash.py")
    for folder, source in (("a", text), ("b", text.replace("1640", "640"))):
        Path("model.py").write_text(source)
        run("nsga2", "model.py", generations=1, out=folder)
    assert [r.problem for r in load(["a", "b"])] == ["model", "model (2)"]


def test_infeasible_points_do_not_count():
    Path("reference").write_text("0 1\n1 0\n")
    Path("found.csv").write_text("f1,f2,violation\n0,1,0\n1,0,0\n-1,-1,0.5\n")
    (problem,) = compare(load(["found.csv"], reference_front="reference")).problems
    assert problem.scores["epsilon"]["found"].tolist() == [0]


@given(point_sets((1, 4), 12, ties=False))
def test_a_dominating_front_never_scores_worse(points):
    worse = points + np.random.default_rng(1).random(points.shape) * 1000 ** np.arange(
        points.shape[1]
    )
    (problem,) = compare([Run("good", points), Run("bad", worse)]).problems
    assert (
        problem.dominance["good", "bad"].better == 1
        and problem.dominance["bad", "good"].better == 0
    )
    for indicator in ("hypervolume", "epsilon", "epsilon-mult", "igd+", "r2"):
        assert problem.losses(indicator)["good"] <= problem.losses(indicator)["bad"]


def test_directions_and_bounds_are_shared_and_printed():
    comparison = compare(
        shifted("low", 0, 6, maximise=[True, True]) + shifted("high", 1, 6, maximise=[True, True])
    )
    text = terminal_text(comparison)
    assert (
        text.startswith("high is the best")
        and "f1 (max) 2.005 to 0" in text
        and "Reference point (-0.2005" in text
    )
    assert text.index("high's front dominates low's in 100%") < text.index("is better than low")


@pytest.mark.slow
def test_a_poor_algorithm_does_not_stretch_the_scale_of_the_good_ones():
    good = shifted("a", 0, 5, true_front=LINE) + shifted("b", 0.1, 5)
    runs = good + shifted("poor", 300, 5)
    (narrow,), (wide,) = (compare(runs, bounds=way).problems for way in ("auto", "all"))
    (alone,) = compare(good, bounds="reference").problems
    assert narrow.scores["hypervolume"]["b"].tolist() == alone.scores["hypervolume"]["b"].tolist()
    assert (
        not narrow.scores["hypervolume"]["poor"].any() and wide.scores["hypervolume"]["poor"].all()
    )
    assert "--bounds all" in write_report(compare(runs), "report").read_text("utf-8")
    far = shifted("a", 50, 5, true_front=LINE) + shifted("b", 300, 5)
    assert headline(compare(far)).startswith("a is the best")


def test_medians_that_differ_are_printed_differently():
    runs = [Run("a", LINE), Run("b", LINE + np.array([[0], [1e-7], [0]]))]
    assert "0.4599999" in terminal_text(compare(runs))


def test_honest_words():
    assert "too few runs" in headline(compare(shifted("a", 0, 3) + shifted("b", 1, 3)))
    assert "No algorithm is clearly" in headline(compare(shifted("a", 0, 9) + shifted("b", 0, 9)))
    assert "nothing to compare" in headline(compare(shifted("a", 0, 2)))
    unfair = compare(shifted("a", 0, 2, evaluations=100) + shifted("b", 0, 2, evaluations=900))
    assert "may be unfair" in unfair.notes[0]


def test_the_report_is_self_contained_and_keeps_text_as_text():
    name = "=<script>alert(1)</script> $\\bad{ & _x"
    runs = (
        shifted(name, 0, 5, problem="../<b>")
        + shifted("b", 1, 4, problem="../<b>")
        + [Run("b", LINE[:0], "../<b>")]
    )
    page = write_report(compare(runs, indicator="igd+"), "report").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "nothing feasible" in page
    assert (
        page.count('src="')
        == page.count('src="data:image/png')
        == len(list(Path("report/figures").glob("*.pdf")))
        == 5
    )
    assert rows_of("report/tables/overview.csv")[0]["algorithm"] == "'" + name
    assert r"\$\textbackslash{}bad\{ \& \_x" in text_of("report/tables/medians.tex")


def test_runs_are_grouped_by_their_settings_and_plain_files_take_their_directions():
    for folder, options in (("a", {}), ("again", {}), ("b", {"k": 1})):
        run("spea2", "lotz", generations=3, selector_options=options, out=f"runs/{folder}")
    run("spea2", "lotz", generations=3, alpha=100, mu=100, out="runs/defaults-given")
    Path("other.txt").write_text("20 0\n0 20\n")
    runs = load(["runs", "theirs=other.txt"])
    assert [(r.algorithm, r.problem, all(r.maximise)) for r in runs] == [
        (name, "lotz", True) for name in ("spea2", "spea2 k=1", "theirs")
    ]
    assert "repeats another run" in runs[0].notes[0]


@pytest.mark.slow
def test_a_study_with_every_kind_of_half_and_a_failing_pair(c_selector):
    need_sh()
    Path("s.toml").write_text(
        f'selectors = ["spea2", {{name = "C", selector = "{c_selector}"}}, "false"]\n'
        f'variators = [{{variator = "dtlz2", dim = 4}},\n'
        f'  {{name = "vessel", variator = "{EXAMPLES}/vessel/vessel.toml"}},\n'
        f'  {{name = "shell", variator = "{SHELL_VARIATOR}"}}]\n'
        "seeds = [3, 4]\nalpha = 12\ngenerations = 5\n"
    )
    output = pisa("study", "s.toml", status=1)
    assert "12 runs done now, 0 earlier, 6 failed" in output and "too few runs" in output
    page = text_of("studies/s/report/report.html")
    assert all(
        word in page for word in ("Convergence", "Attainment", "is left out", "as sent on the wire")
    )
    archive, all_time = (load(["studies/s"], all_time=flag)[0] for flag in (False, True))
    assert archive.history[-1].evaluations == 60 and len(all_time.points) > len(archive.points)


@pytest.mark.slow
def test_an_interrupted_study_goes_on_where_it_stopped(spawn):
    study = 'selectors = ["nsga2", "spea2"]\nvariators = ["zdt1"]\nseeds = 8\ngenerations = 100\n'
    Path("s.toml").write_text(study)
    process = spawn("pisa", "study", "s.toml", "--workers", 1)
    first = Path("studies/s/runs/zdt1/nsga2/seed-1/front.csv")
    wait_for(Path("studies/s/runs/zdt1/nsga2/seed-2").exists)
    interrupt(process)
    finish(process, 130)
    written = os.stat(first).st_mtime_ns
    assert (
        " 0 failed" in pisa("study", "s.toml", "--no-report")
        and os.stat(first).st_mtime_ns == written
    )
    assert len(load(["studies/s"])) == 16
    Path("s.toml").write_text(study.replace("100", "101"))
    assert "was run with other settings" in pisa("study", "s.toml", status=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'selectors = ["spea2"]\nvariators = ["zdt1"]\nseed = 3',
            "line 3: unknown key 'seed'; did you mean 'seeds'",
        ),
        (
            'variators = ["zdt1"]\nselectors = [{selector = "spea2", options = {k = 0}}]',
            "line 2: 'k' must be",
        ),
        (
            'variators = ["lotz"]\n'
            'selectors = ["semo", {selector = "femo", variator_options = {length = 9}}]',
            "line 2: a selector's entry makes lotz another problem",
        ),
        ('selectors = ["spea2"]\nvariators = ["./knapsack"]', "draws its instance from its seed"),
        ('selectors = ["spea2", "spea2"]\nvariators = ["zdt1"]', "give each its own name"),
    ],
)
def test_bad_study_files(text, message):
    Path("s.toml").write_text(text)
    script("knapsack", "#!/bin/sh\n")
    assert message in pisa("study", "s.toml", status=2)


@pytest.mark.parametrize("dim", [3, 5])
@pytest.mark.parametrize("power", [1, 4])
def test_a_corner_of_a_hollow_front_is_no_knee(dim, power):
    edges = 1 - np.eye(dim)
    rays = np.vstack([edges, np.eye(dim) + 1e-3, np.ones(dim)])
    np.savetxt("f.txt", (rays / np.linalg.norm(rays, axis=1, keepdims=True)) ** power)
    choice = pick("f.txt")
    assert np.ptp(choice.regret[0]) < 1e-9 and ("no knee" in choice.method) == (power == 1)


def test_picking():
    Path("f.csv").write_text("name,cost,gain\na,0,0\nb,10,7\nc,60,9\nd,100,10\nworse,70,8\n")

    def chosen(**options):
        return pick("f.csv", maximise=["gain"], **options).designs[0]["name"]

    assert (chosen(), chosen(weights={"gain": 20}), chosen(weights={"gain": 0})) == ("b", "d", "a")
    assert chosen(limits=["gain >= 8", "cost<100"]) == "c"
    with pytest.raises(InputError, match="range from 0 to 10"):
        chosen(limits=["gain>11"])
    Path("hollow.csv").write_text("f1,f2\n0,1\n0.7,0.7\n1,0\n")
    assert "no knee" in (output := pisa("pick", "hollow.csv")) and "0.7" in output
