"""Other tools' results, as written by those tools where they can be installed."""

import gzip
import json
import os
from pathlib import Path

import numpy as np
import pytest

from helpers import need_calamine, pisa
from pisa_assessment import Run, compare, load
from pisa_assessment.front_files import FrontFile, read_front_file
from pisa_assessment.picking import describe_choice, pick
from pisa_emo import Choice, InputError, Problem, run

FRONT = [[1.0, 7.5], [2.25, 3.0], [6.0, 0.5]]


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    return name


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def loaded(*inputs, **options):
    runs = load(inputs, **options)
    notes = "\n".join(note for own in runs for note in own.notes)
    return [own.points.tolist() for own in runs], notes


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("way", ["csv", "named", "two levels", "workbook", "json", "semicolons"])
def test_optuna(way):
    optuna = pytest.importorskip("optuna")
    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    sampler = optuna.samplers.NSGAIISampler(
        population_size=2, seed=1, constraints_func=lambda t: (-1.125, float(t.number == 3))
    )
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    if way == "named":
        study.set_metric_names(["price", "drag"])

    def objective(trial):
        trial.suggest_float("x", 0, 1)
        if trial.number == 6:
            raise optuna.TrialPruned
        return [*FRONT, (0, 0), (np.nan, 1), (np.inf, -1)][trial.number]

    study.optimize(objective, 7)
    study.ask()
    frame, name = study.trials_dataframe(multi_index=way == "two levels"), "trials"
    if way == "workbook":
        need_calamine()
        frame.to_excel(name := "trials.xlsx")
    elif way == "json":
        frame.to_json(name, orient="records", date_format="iso")
    else:
        frame.to_csv(name, **({"sep": ";", "decimal": ","} if way == "semicolons" else {}))
    points, notes = loaded(name)
    assert points == [FRONT]
    for word in ("Optuna", "FAIL", "PRUNED", "RUNNING", "no finite", "infeasible", "no directions"):
        assert word in notes
    if way == "named":
        assert pick(name, maximise=["drag"]).designs[0]["values_drag"] == "7.5"


def test_optunas_named_constraints_and_unknown_states():
    text = "number,values_0,values_1,params_x,system_attrs_constraints:tip,state\n"
    text += "0,1,2,5,-1,COMPLETE\n1,0,0,5,0.1,COMPLETE\n"
    assert loaded(write("t.csv", text))[0] == [[[1, 2]]]
    for heading in ("system_attrs_constraints:tip", "constraints_tip"):
        other = text.replace("system_attrs_constraints:tip", heading) + "2,3,1,5,,COMPLETE\n"
        assert loaded(write("t.csv", other))[0] == [[[1, 2], [3, 1]]]
    with pytest.raises(InputError, match="line 4: state is 'DONE'"):
        load([write("t.csv", text + "2,0,0,5,-1,DONE\n")])


DAKOTA = """\
%eval_id interface     width   obj_fn_1  obj_fn_2 nln_ineq_con_1 nln_eq_con_1
1            NO_ID       0.5          1       7.5           -0.5            0
2            NO_ID       0.6       2.25         3              0        1e-07
3            NO_ID       0.7          6       0.5             -2            0
4            NO_ID       0.8        0.1       0.1              4            0
5            NO_ID       0.9        0.2       0.2             -1          0.3
6            NO_ID         1        nan       nan            nan          nan
"""


def test_dakota():
    points, notes = loaded(write("tabular.dat", DAKOTA))
    assert points == [FRONT] and "taken as <=0" in notes and "nln_ineq_con_1<=0 (line 5)" in notes
    assert loaded("tabular.dat", limits=["nln_ineq_con_1<=5"])[0] == [[*FRONT, [0.1, 0.1]]]
    write("own.dat", "%eval_id interface w cost drag stress\n1 sim 3 1 2 9\n2 sim 4 0 0 99\n")
    assert "--objectives" in (output := pisa("pick", "own.dat", status=2)) and "sim" in output
    assert loaded("own.dat", objectives=["cost", "drag"], limits=["stress<50"])[0] == [[[1, 2]]]


MOEA = """\
# Version=5
# Problem=Beam
# NumberOfVariables=1
# NumberOfObjectives=2
# NumberOfConstraints=1
# Variable.1.Definition=RealVariable("depth",0.0,9.0)
# Objective.1.Definition=Minimize
# Objective.2.Definition=Maximize("load")
# Constraint.1.Definition=Between(1.0,2.0,1.0E-6)
"""


def test_moeaframework():
    def entry(evaluations, *rows):
        return f"//NFE={evaluations}\n{lines(rows)}#\n"

    early, late = [5, 9, 1, 1.5], [[4, 1, 7, 2.0000001], [3, 0, 99, 2.5]]
    text = MOEA + entry(50, early) + entry(100, *late) + entry(50, early) + entry(100)
    first, second = load([write("a.runtime", text + "//NFE=50\n1 1")])
    assert (first.points.tolist(), len(second.points)) == ([[1, 7]], 0)
    assert (first.names, first.maximise) == (["Obj1", "load"], [False, True])
    assert "2 earlier snapshots" in str(first.notes) and "no # ends it" in str(first.notes)
    finals = MOEA + "".join(entry(count, early) for count in (1000, 1004, 1008))
    assert loaded(write("b.set", finals))[0] == [[[9, 1]]] * 3
    old = "# Problem = Beam\n# Variables = 1\n# Objectives = 2\n4 1 7\n#\n3 2 6\n#\n"
    points, notes = loaded(write("c.set", old))
    assert points == [[[1, 7]], [[2, 6]]] and "no directions" in notes
    with pytest.raises(InputError, match="variables cannot be told from objectives"):
        load([write("d.runtime", entry(50, early))])


def test_jmetal():
    for algorithm in ("NSGAII", "SMPSO"):
        folder = f"study/data/{algorithm}/ZDT1"
        for name in ("FUN0.csv", "FUN1.csv", "BEST_EP_FUN.csv", "MEDIAN_EP_FUN.csv"):
            write(f"{folder}/{name}", lines(FRONT, ","))
        write(f"{folder}/VAR0.csv", "0,1,2\n2,1,0\n1,0,2\n"), write(f"{folder}/EP", "0.1\n0.2\n")
    points, notes = loaded(folder)
    assert points == [FRONT] * 2 and "not read as runs: BEST_EP_FUN.csv, EP, MEDIAN" in notes
    assert [(r.algorithm, r.problem) for r in load(["study"])][1:3] == [
        ("NSGAII", "ZDT1"),
        ("SMPSO", "ZDT1"),
    ]
    for name in ("FUN0.csv", "VAR0.csv"):
        design = {"f1": "2.25", "f2": "3.0", "x1": "2", "x2": "1", "x3": "0"}
        assert pick(f"{folder}/{name}").designs[0] == design


def test_pymoo():
    pytest.importorskip("pymoo")
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    population = minimize(get_problem("tnk"), NSGA2(40), ("n_gen", 2), seed=1).pop
    arrays = {key: population.get(key) for key in ("X", "F", "G", "H", "CV")}
    feasible = arrays["F"][arrays["CV"][:, 0] <= 0].tolist()
    assert 0 < len(feasible) < 40
    np.savez("all.npz", **arrays)
    write("all.json", json.dumps({key: arrays[key].tolist() for key in "XFG"}))
    os.mkdir("apart")
    for key in "XFG":
        np.savetxt(f"apart/res_{key}.txt", arrays[key])
    table = np.hstack([arrays[key] for key in "XFG"])
    np.savetxt("one.csv", table, delimiter=",", header="x1,x2,f1,f2,g1,g2")
    for name in ("all.npz", "all.json", "apart", "apart/res_F.txt", "one.csv"):
        points, notes = loaded(name)
        assert points == [feasible] and "infeasible" in notes


def test_platypus():
    platypus = pytest.importorskip("platypus")
    problem = platypus.Problem(1, 2, 1, function=lambda x: ([x[0], x[0] ** 2], [x[0] - 5]))
    problem.types[:], problem.constraints[:] = platypus.Integer(2, 11), ">=0"
    problem.directions[1] = platypus.Direction.MAXIMIZE
    algorithm = platypus.NSGAII(problem)
    algorithm.result = [platypus.Solution(problem) for _ in range(3)]
    for solution, value in zip(algorithm.result, (3, 5, 11), strict=True):
        solution.variables[0] = problem.types[0].encode(value)
        solution.evaluate()
    problem.function = None
    platypus.save_json("whole.json", algorithm)
    (whole,) = load(["whole.json"])
    assert (whole.points.tolist(), whole.maximise) == ([[5, 25], [11, 121]], [False, True])
    assert {design["x1"] for design in pick("whole.json").designs} == {"5", "11"}
    platypus.save_json("bare.json", algorithm.result)
    with pytest.raises(InputError, match=r"which values of c1 are feasible.*--limit 'c1<=0'"):
        load(["bare.json"])
    assert loaded("bare.json", limits=["c1>=0"])[0] == [whole.points.tolist()]
    platypus.save_objectives("front.set", algorithm.result[1:])
    assert loaded("front.set")[0] == [whole.points.tolist()]


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv("t"),
        lambda frame: frame.to_csv("t", sep=" "),
        lambda frame: frame.to_csv("t", index_label=False),
        lambda frame: frame.to_csv("t", compression="gzip", sep="\t", encoding="utf-16"),
        lambda frame: frame.reset_index().to_csv("t"),
        lambda frame: frame.set_axis([0, 1], axis=1).to_csv("t"),
        lambda frame: frame.set_axis([0, 1], axis=1).to_csv("t", index=False, sep="\t"),
        lambda frame: frame.to_string("t"),
        lambda frame: frame.to_json("t"),
        lambda frame: frame.to_json("t", orient="split"),
        lambda frame: frame.to_json("t", orient="index"),
    ],
)
def test_pandas(save):
    save(pytest.importorskip("pandas").DataFrame(FRONT, [8, 3, 5], ["cost", "mass"]))
    assert loaded("t")[0] == [FRONT]


def test_pick_says_all_that_it_chose_and_left_out():
    write("t.csv", "Gearboxes\nname,Nr,cost,mass,gen,status\n#1,4,1,1,2,ok\nB,9,0,0,2,timeout\n")
    _, designs, _, objectives = choice = pick("t.csv")
    assert (designs[0]["name"], objectives) == ("#1", ["cost", "mass"])
    text = describe_choice(choice, 1)
    for words in (
        "The only nondominated candidate",
        "2 rows of cost (min), mass (min); not objectives: name, Nr, gen, status",
        "status is 'timeout' (line 4)",
        "line 1 ('Gearboxes')",
        "no directions are stored",
    ):
        assert words in text


def test_an_unknown_status_stops_until_a_limit_decides():
    write("t.csv", "a,b,status\n1,2,ok\n0,0,odd\n0,1,failed\n")
    with pytest.raises(InputError, match=r"line 3: status is 'odd'.*--limit"):
        load(["t.csv"])
    assert loaded("t.csv", limits=["status!=odd"])[0] == [[[1, 2]]]
    assert loaded("t.csv", limits=["status==OK,odd"])[0] == [[[1, 2], [0, 0]]]


def test_the_flags_that_decide():
    write("t.csv", "0;1\n1,250;9,500\n2,500;4,125\n")
    assert "--header" in pisa("pick", "t.csv", status=2)
    assert "1,250" in pisa("pick", "t.csv", "--header", 1, "--decimal", "comma", "--limit", "0<2")


def test_a_run_without_feasible_rows_stays_a_run():
    write("t.csv", "run,a,b,feasible\n1,1,2,yes\n2,0,0,no\n")
    assert loaded("t.csv")[0] == [[[1, 2]], []]
    assert len(load([write("t.csv", "run,a,b\n1,1,2\n2,2,1\n3,0,3\n")])) == 1
    with pytest.raises(InputError, match="line 3: 'run' is empty"):
        load([write("t.csv", "run,a,b\n1,1,2\n,2,1\n1,1,1\n")])


def test_objectives_line_up_by_name_across_tools():
    write("a.csv", "mass [kg],gain\n1,5\n2,9\n")
    write("b.csv", "values_gain,values_mass,params_x\n5,1,0\n9,2,0\n")
    write("true.csv", "id,Gain,Mass\n7,5,1\n8,9,2\n")
    runs = load(["a.csv", "b.csv"], maximise=["gain"], reference_front="true.csv")
    (problem,) = compare(runs).problems
    assert [scores.tolist() for scores in problem.scores["igd"].values()] == [[0], [0]]
    assert "true.csv was read as a reference front of Mass, Gain" in str(runs[0].notes)
    with pytest.raises(InputError, match="in kg for a but in g for c"):
        compare(load(["a.csv", write("c.csv", "mass [g],gain\n1000,5\n")]))
    with pytest.raises(InputError, match="give them the same names"):
        compare(load(["a.csv", write("d.csv", "profit,mass\n5,1\n")]))


def test_directions_come_from_a_file_that_has_them():
    write("a.csv", "cost,gain\n1,5\n2,9\n"), write("FUN.tsv", "1.0 -5.0\n2.0 -9.0\n")
    ours, theirs = load(["a.csv", "FUN.tsv"], maximise=["gain"])
    assert (theirs.points.tolist(), theirs.maximise) == (ours.points.tolist(), [False, True])
    assert "f2 stood negated" in theirs.notes[-1]
    write("b.txt", "1 5\n2 9\n")
    runs = load(["a.csv", "b.txt"], maximise=["gain", "f2"])
    assert [own.maximise for own in runs] == [[False, True]] * 2
    with pytest.raises(InputError, match="no objective 'gian'"):
        load(["a.csv", "b.txt"], maximise=["gian", "f2"])


def test_a_folder_says_what_it_leaves_unread():
    write("f/1.csv", lines(FRONT, ",")), write("f/settings.json", "{}")
    Path("f/2.csv.gz").write_bytes(gzip.compress(lines(FRONT).encode()))
    points, notes = loaded("f")
    assert points == [FRONT] * 2 and "not read as runs: settings.json" in notes
    for letter in "EFGH":
        write(f"lettered/{letter}.txt", lines(FRONT))
    assert loaded("lettered")[0] == [FRONT] * 4


def test_a_runs_own_tables_are_read_whatever_their_names_and_labels():
    variables = {"state": Choice(["failed", "1,5", "#;|"]), "cv": (1, 2), "run": (0, 1)}
    problem = Problem(lambda d: (d["cv"], -d["cv"]), variables=variables, objectives=["x1", "# n"])
    result = run("nsga2", problem, alpha=12, evaluations=12, out="o")
    assert load(["o"])[0].points.tolist() == result.objectives.tolist()
    assert len(pick("o/evaluations.csv").designs) == len(pick("o").designs) == 12
    Path("o/front.csv").write_text(Path("o/front.csv").read_text() + "99,1.5\n")
    with pytest.raises(InputError, match="line 14: no finite objective values"):
        load(["o"])
    os.rename("o/evaluations.csv", "copy.csv")
    with pytest.raises(InputError, match="without the run"):
        pick("copy.csv")


def test_too_many_objectives():
    assert compare([Run("a", np.eye(31)[:2]), Run("b", np.eye(31)[:2] + 1)]).problems
    with pytest.raises(InputError, match="32 objectives, but at most 31"):
        compare([Run("a", np.eye(32))])
    assert len(pick(write("wide.txt", lines(np.eye(40) + 0.5))).designs) == 40


def test_the_released_reader_still_serves():
    file = read_front_file(Path(write("t.csv", "id;a;b;cv\n1;1,5;2;0\n2;0;0;1\n")))
    for same in (file, FrontFile(file.table, file.header, file.blocks)):
        assert same.numbers(same.feasible_rows(), same.objective_names([])).tolist() == [[1.5, 2]]
    assert (file.column("A"), file.table.number(2, "1,5")) == (1, 1.5)
