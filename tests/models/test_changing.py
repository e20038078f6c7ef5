"""A problem that is edited keeps every result that still holds, and no other."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from helpers import (
    ROOT,
    command,
    log_of,
    need_sh,
    pisa,
    pisa_run,
    record_of,
    rows_of,
    script,
    text_of,
)
from pisa_emo import (
    Choice,
    Command,
    Integer,
    Optimiser,
    PisaError,
    Problem,
    Real,
    Result,
    load,
    pick,
    resume,
    run,
)
from pisa_models.history.history import History
from pisa_models.surrogate.prediction import Predictor
from small_models import line, small

CALLS = []
PLATE = """
[variables]
t = [1, 5]
[derived]
force = "40"
mass = "3 * t"
[objectives]
mass = "min"
sag = "min"
[evaluator]
command = "awk -v t={t} -v F={force} -v E=2 'BEGIN { print \\"sag =\\", F / E / t }'"
"""


def beam(t, w=1.0, kind="steel"):
    CALLS.append((t, w, kind))
    return {"sag": 8 / (t * w) / (1 + (kind == "steel")), "heat": t + w}


def beam_problem(**changes):
    parts = {
        "variables": {"t": (1, 5)},
        "derived": {"mass": "2 * t"},
        "objectives": {"mass": "min", "sag": "min"},
    }
    return Problem(lambda design: beam(**design), **parts | changes)


def edit(path, old, new):
    assert old in text_of(path)
    Path(path).write_text(text_of(path).replace(old, new))


EDITS = {
    "narrower": {"variables": {"t": (2, 3)}},
    "wider": {"variables": {"t": (0.5, 9)}},
    "stepped": {"variables": {"t": Real(1, 5, step=0.05)}},
    "formula": {"derived": {"mass": "7 * t"}},
    "direction": {"objectives": {"mass": "min", "sag": "max"}},
    "objective": {"objectives": {"mass": "min", "sag": "min", "heat": "max"}},
    "constraint": {"objectives": ["sag"], "constraints": {"heat": "<= 4", "mass": ">= 3"}},
    "noisy": {"noisy": True},
    "variable": {"variables": {"w": Real(0.5, 2, was=1), "t": (1, 5)}},
    "option": {"variables": {"t": (1, 5), "kind": Choice(["oak", "steel"], was="steel")}},
}


@pytest.mark.parametrize("selector", ["auto", "nsga2"])
@pytest.mark.parametrize("changes", EDITS.values(), ids=EDITS)
def test_an_edit_goes_on_in_the_same_folder(changes, selector):
    CALLS.clear()
    run(selector, beam_problem(), alpha=6, evaluations=12, out="o")
    before, paid, problem = log_of("o"), set(CALLS), beam_problem(**changes)
    CALLS.clear()
    result = resume("o", problem, evaluations=24)
    assert "12 of 12 results kept" in result.notes[0] and log_of("o")[: len(before)] == before
    assert len(CALLS) == result.evaluations - 12 > 6 and (problem.noisy or paid.isdisjoint(CALLS))
    best, logged = Result.load("o"), {line["number"]: line["design"] for line in log_of("o")}
    assert best.ids == result.best.ids and best.feasible
    for number, design in zip(best.ids, best.designs, strict=True):
        variables = {name: design[name] for name in problem.variables}
        truth = beam(**variables) | problem.rules.early_values(variables)
        assert problem.space.holds(variables) and logged[number]["t"] == design["t"]
        assert all(design[name] == truth[name] for name in problem.goals.names)
    assert [row["id"] for row in rows_of("o/nondominated.csv")] == list(map(str, best.ids))


@pytest.mark.slow
def test_a_formula_is_applied_without_paying_and_every_reader_agrees():
    need_sh()
    Path("p.toml").write_text(PLATE)
    pisa_run("p.toml", "--evaluations", 8, "--out", "o")
    edit("p.toml", "3 * t", "5 * t")
    assert "has been edited since" in pisa("pick", "o") and "edited" in pisa("status", "o")
    assert "8 of 8 results kept; none set aside" in pisa("resume", "o", "--no-plot")
    assert len(log_of("o")) == 8 and "is finished" in pisa("resume", "o")
    rows = [*rows_of("o/front.csv"), *rows_of("o/evaluations.csv"), *pick("o").designs]
    assert len(rows) == 24 and all(float(r["mass"]) == 5 * float(r["t"]) for r in rows)
    assert load(["o"])[0].points.tolist() == Result.load("o").objectives.tolist()


def test_another_input_stops_the_run_and_a_warm_start_keeps_what_holds():
    need_sh()
    Path("p.toml").write_text(PLATE)
    run("nsga2", "p.toml", alpha=12, generations=1, out="o")
    same = [line["number"] for line in log_of("o") if line["design"]["t"] < 3]
    edit("p.toml", '"40"', '"40 if t < 3 else 90"')
    with pytest.raises(PisaError, match="given another value of 'force'"):
        resume("o", same_model=True, generations=2)
    result = resume("o", warm_start_in="warm", generations=2)
    assert f"{len(same)} of 12 results kept; {12 - len(same)} set aside" in result.notes[0]
    assert [line["number"] for line in log_of("warm") if line.get("calls") == 0] == same != []
    for design in result.all_designs:
        assert design["sag"] == pytest.approx((20 if design["t"] < 3 else 45) / design["t"], 1e-5)


def test_a_program_that_reads_json_may_use_any_formula():
    need_sh()

    def problem(force):
        reader = Command("sed 's/force/a/'", input="json")
        return line(reader, derived={"force": force, "b": "-x"})

    small(problem("2 * x"), generations=1, out="o")
    with pytest.raises(PisaError, match="would be set aside"):
        resume("o", problem("3 * x"), generations=2)


def test_a_constant_becomes_a_variable():
    need_sh()
    Path("p.toml").write_text(PLATE)
    run("auto", "p.toml", evaluations=6, out="o")
    edit("p.toml", "E=2", "E={E}"), edit("p.toml", "[derived]", "E = [1, 3]\n[derived]")
    with pytest.raises(PisaError, match=r"no value for 'E'.* was = "):
        resume("o", same_model=True)
    edit("p.toml", "[1, 3]", "{ low = 1, high = 3, was = 2 }")
    designs = resume("o", same_model=True, evaluations=10).all_designs
    assert [design["E"] for design in designs[:6]] == [2] * 6 and len(designs) == 10
    assert all(d["sag"] == pytest.approx(40 / d["E"] / d["t"], 1e-5) for d in designs)


@pytest.mark.parametrize("model", [lambda x: (x, 1 - x), Command("echo {x} 7")])
def test_answers_without_names_do_not_survive_another_order(model):
    small(line(model), generations=1, out="o")
    with pytest.raises(PisaError, match="order has changed"):
        resume("o", line(model, objectives=["b", "a"]), generations=2)


def test_results_that_lack_a_new_output_are_set_aside_and_named():
    def problem(*names):
        return line(Command("echo a={x} b=-{x} c=1"), variables={"x": (1, 2)}, objectives=names)

    small(problem("a", "b"), generations=1, out="o")
    result = resume("o", problem("a", "b", "c"), generations=3)
    assert "0 of 10 results kept; 10 set aside, as they have no value for 'c'" in result.notes[0]
    assert min(result.best.ids) > 10 and result.all_designs[0]["status"] == "incomplete"


def test_the_goals_in_a_python_file_are_no_part_of_its_model():
    Path("p.py").write_text(
        "from pisa_emo import Problem\nscale = 2\n"
        "problem = Problem(\n    lambda x: {'a': scale * x, 'b': -x},\n"
        "    variables={'x': (0, 1)},\n    objectives=['a', 'b'],\n)\n"
    )
    run("nsga2", "p.py", alpha=4, generations=1, out="o")
    edit("p.py", "import Problem", "import Problem, Real"), edit("p.py", "(0, 1)", "Real(0, 2)")
    assert resume("o", generations=2).evaluations == 8
    for old, new in (("scale * x", "scale + x"), ("scale = 2", "scale = 3")):
        edit("p.py", old, new)
        with pytest.raises(PisaError, match="model's code"):
            resume("o", generations=3)
        edit("p.py", new, old)


def test_results_outside_the_ranges_teach_the_surrogate():
    def problem(high):
        return Problem(
            variables={"x": (0, high)}, objectives={"a": "max"}, constraints={"c": "<= 9"}
        )

    optimiser = Optimiser(problem(1), out="o")
    for x in np.linspace(0.6, 1, 9):
        optimiser.tell({"x": x}, {"a": 3 * x, "c": 10 - x})
    predictor = Predictor(History(Path("o/evaluations.jsonl"), problem(0.7)))
    found = predictor.intervals(predictor.points([{"x": 0.68}, {"x": 0.93}]))
    assert found["a"].mean == pytest.approx([2.04, 2.79], abs=0.01)
    assert found["c"].mean == pytest.approx([9.32, 9.07], abs=0.01)
    assert (found["a"].low < found["a"].mean).all() and (found["a"].mean < found["a"].high).all()


def test_a_copied_project_uses_its_own_model_and_a_moved_one_resumes():
    need_sh()
    Path("A").mkdir(), Path("A/p.toml").write_text(PLATE)
    run("nsga2", "A/p.toml", alpha=4, generations=1, out="A/runs/o")
    shutil.copytree("A", "B"), edit("B/p.toml", "E=2", "E=3")
    with pytest.raises(PisaError, match="command or files have changed"):
        resume("B/runs/o", generations=2)
    shutil.move("A", "C")
    assert resume("C/runs/o", generations=2).evaluations == 8
    assert resume(shutil.move("C/runs/o", "alone"), generations=3).evaluations == 12


@pytest.mark.parametrize("change", ["echo '# more' >>$0", "mv $0 $0.gone", "chmod -x $0"])
def test_a_model_that_changes_during_the_run_stops_it_and_no_design_is_blamed(change):
    script("sim", f'#!/bin/sh\necho a=$1 b=0\n[ "${{PWD##*0}}" != 3 ] || {change}\n')
    with pytest.raises(PisaError, match=r"sim was (changed|moved or deleted) during the run"):
        small(line(Command("./sim {x}")), out="o")
    assert [line["status"] for line in log_of("o")] == ["ok", "ok"]


def test_a_touched_script_and_a_file_that_the_model_writes_stop_nothing():
    script("sim", "#!/bin/sh\necho a=$1 b=0; touch $0; echo >>$2\n"), Path("calls").touch()
    result = small(line(Command("./sim {x} calls")), generations=1)
    assert result.evaluations == 10 and "a file that the model writes" in result.notes[-1]


def test_a_hard_problem_is_not_taken_for_an_outage_for_ever():
    calls = []

    def model(x, y):
        calls.append((x, y))
        assert min(x, y) > 0.75
        return x, y - x

    problem = line(model, variables=dict.fromkeys("xy", (0, 1)))
    with pytest.raises(PisaError, match="first population failed"):
        run("auto", problem, alpha=4, evaluations=60, out="o")
    for _ in range(3):
        try:
            result = resume("o", problem)
            break
        except PisaError as error:
            assert "evaluations failed" in str(error)
    assert result.feasible and len(set(calls)) == 60 and len(calls) <= 60 + 9


@pytest.mark.parametrize(
    ("derived", "limit"), [("p + q", "<= 0.3"), ("p + q - 0.3", "<= 0"), ("sum(p, q) * 10", "<= 3")]
)
def test_decimals_meet_their_limit(derived, limit):
    problem = Problem(
        lambda p, q: {"a": p, "b": q, "own": p + q},
        variables=dict.fromkeys("pq", Real(0, 0.3, step=0.1)),
        derived={"total": derived},
        objectives={"a": "max", "b": "max"},
        constraints={"total": limit, "own": "<= 0.3"},
    )
    front = run("auto", problem, evaluations=16).objectives.tolist()
    assert front == [[0, 0.3], [0.1, 0.2], [0.2, 0.1], [0.3, 0]]


@pytest.mark.parametrize("ending", ["echo a=$1 b=0", "exit 1"])
def test_running_out_of_watches_is_no_full_disk(ending):
    warning = "echo 'tail: inotify resources exhausted: No space left on device' >&2"
    script(
        "sim",
        f'#!/bin/sh\n{warning}\n[ "${{PWD##*0}}" != 2 ] || {{ {ending}; exit; }}\necho a=1 b=1\n',
    )
    result = small(line(Command("./sim {x}")), generations=1)
    assert (result.evaluations, result.failed) == (10, ending == "exit 1")


def test_users_names_never_collide_with_ours():
    def model(error):
        return {"Seconds": 100 + error, "given": -error, "count": 7, "status": "fine"}

    problem = Problem(model, variables={"error": (0, 1)}, objectives=["Seconds", "given"])
    small(problem, generations=1, out="o")
    options = {"initial": "o/evaluations.csv", "trust_initial": True}
    small(problem, generations=1, variator_options=options, out="again")
    rows = [*rows_of("again/evaluations.csv"), *pick("again/evaluations.csv").designs]
    assert len(rows) == 20 and {
        (r["status"], r["status_"]) for r in rows_of("o/evaluations.csv")
    } == {("ok", "fine")}
    for row in rows:
        assert float(row["Seconds"]) == 100 + float(row["error"]) == 100 - float(row["given"])


def test_a_long_cell_of_our_own_table_is_read_again():
    small(line(lambda x: {"a": x, "b": -x, "curve": [0.123456] * 20_000}), generations=1, out="o")
    assert len(pick("o/evaluations.csv").designs) == 10


def test_a_laboratory_stored_in_format_2_goes_on_with_its_pending_designs():
    shutil.copytree(ROOT / "tests/format_2_by_hand", "o")
    stored, log = rows_of("o/nondominated.csv"), text_of("o/evaluations.jsonl")
    assert sorted(pick("o").designs, key=lambda row: row["id"]) == stored
    edit("o/problem.toml", "2 * resin", "3 * resin")
    optimiser = Optimiser(out="o")
    third, fifth = optimiser.pending
    optimiser.tell({name: np.float32(value) for name, value in third.items()}, (80, 1))
    prices = {d["id"]: d["price"] for d in optimiser.result().all_designs}
    assert prices == {1: 94.5, 2: None, 3: 3 * third["resin"] + 1, 4: 123}
    assert optimiser.pending == [fifth] and len(optimiser.ask(9)) == 7
    assert text_of("o/evaluations.jsonl").startswith(log)


def test_a_run_stored_in_format_3_still_opens_and_is_extended_whole():
    need_sh()
    shutil.copytree(ROOT / "tests/format_3", "o")
    stored, table = log_of("o"), rows_of("o/evaluations.csv")
    pisa("export", "o")
    assert rows_of("o/evaluations.csv") == table and "mass" in pisa("pick", "o")
    assert resume("o", evaluations=20).evaluations == 20 == record_of("o")["evaluations"]
    assert log_of("o")[: len(stored)] == stored


@pytest.mark.parametrize(
    "variables", [{"x": (0, 1)}, {"x": (0, 1), "k": Choice(["5%", 'a"'])}, {"x": Integer(0, 999)}]
)
@pytest.mark.parametrize("out", [None, "o"])
def test_batches_and_single_calls_log_the_same(variables, out):
    def model(design):
        return {"a": design["x"] * 1e-7, "b": design["x"] * -1.0, "100%": design["x"] + 0.5}

    results = [
        small(line(model, variables=variables, batch=batch), out=out and f"{out}{batch}")
        for batch in (False, True)
    ]
    one, other = ([d | {"seconds": 0} for d in result.all_designs] for result in results)
    assert one == other and len(one) > 30
    assert Result.load(results[1].folder).ids == results[0].best.ids if out else results[0].ids


def test_an_interrupt_keeps_the_quick_results_before_it():
    calls = []

    def model(x):
        if len(calls) == 17:
            raise KeyboardInterrupt
        calls.append(x)
        return x, -x

    with pytest.raises(KeyboardInterrupt) as stop:
        small(line(model))
    assert [design["x"] for design in stop.value.result.all_designs] == calls


def test_a_large_table_holds_the_same_numbers():
    result = small(
        line(lambda x: (x * 1e-9, x * -1e20), batch=True), alpha=600, generations=2, out="o"
    )
    for row, design in zip(rows_of("o/evaluations.csv"), result.all_designs, strict=True):
        assert [float(row[name]) for name in "xab"] == [design[name] for name in "xab"]
        assert (row["status"], row["error"], int(row["id"])) == ("ok", "", design["id"])


def test_annotations_that_only_a_type_checker_can_resolve():
    if sys.version_info < (3, 14):
        pytest.skip("annotations are evaluated lazily from Python 3.14")
    Path("p.py").write_text(
        "from pisa_emo import Problem\ndef f(x: Absent) -> Absent:\n    return x, -x\n"
        "problem = Problem(f, variables={'x': (0, 1)}, objectives=['a', 'b'])\n"
    )
    assert "8 evaluations" in command(
        "pisa", "run", "nsga2", "p.py", "--alpha", 4, "--generations", 2
    )


@pytest.mark.parametrize("bounds", [(5, 6), (3, 4), (-4, 0)])
def test_a_narrower_range_frees_no_generation(bounds):
    first = small(line(), generations=5, out="o")
    assert resume("o", line(variables={"x": bounds})).evaluations == first.evaluations


def test_a_new_rule_does_not_end_a_small_space_early():
    variables = dict.fromkeys("xy", Integer(0, 5))
    rule = {"derived": {"s": "x + y"}, "constraints": {"s": ">= 5"}}

    def model(x, y):
        return x, y

    run("nsga2", line(model, variables=variables), alpha=10, evaluations=20, out="o")
    result = resume("o", line(model, variables=variables, **rule), evaluations=100)
    feasible = [design for design in result.all_designs if design["status"] == "ok"]
    assert (len(feasible) == 21) or result.ended == "the search finds no new design"


@pytest.mark.parametrize("model", [Command("echo"), lambda design: tuple(design.values())])
def test_variables_that_go_by_position_do_not_survive_another_order(model):
    small(line(model, variables={"x": (0, 1), "y": (2, 3)}), generations=1, out="o")
    with pytest.raises(PisaError, match="by position"):
        resume("o", line(model, variables={"y": (2, 3), "x": (0, 1)}), generations=2)


def test_a_default_argument_is_part_of_the_model():
    def problem(force):
        return line(lambda x, force=force: (force * x, -x))

    small(problem(1), generations=1, out="o")
    assert resume("o", problem(1), generations=2).generations == 2
    with pytest.raises(PisaError, match="model's code"):
        resume("o", problem(5), generations=3)


def as_format_2(folder):
    """Known results had no number, and formulas' values stood among the outputs."""
    path = Path(folder, "evaluations.jsonl")
    header, *lines = map(json.loads, text_of(path).splitlines())
    known, old = sum(entry.get("calls") == 0 for entry in lines), []
    for entry in lines:
        number = None if entry.get("calls") == 0 else entry["number"] - known
        outputs = entry["outputs"] | entry.get("inputs", {})
        old.append(
            {
                "number": number,
                "status": "ok",
                "seconds": 0,
                "design": entry["design"],
                "outputs": outputs,
            }
        )
    header = {"format": 2, "problem": header["problem"], "model": header["model"]}
    path.write_text("".join(json.dumps(entry) + "\n" for entry in [header, *old]))


def test_a_warm_start_of_format_2_is_not_paid_again_and_its_stale_results_are_found():
    need_sh()
    Path("p.toml").write_text(PLATE)
    run("nsga2", "p.toml", alpha=4, generations=2, out="first")
    spent = resume("first", warm_start_in="o", generations=4).evaluations
    as_format_2("o"), shutil.copytree("o", "stale")
    result = resume("o", generations=5)
    assert len(result.all_designs) - 8 == result.evaluations <= spent + 4
    log = Path("stale/evaluations.jsonl")
    log.write_text(text_of(log).replace('"force": 40', '"force": 8', 8))
    assert len(Result.load("stale").all_designs) == spent
    with pytest.raises(PisaError, match="another value of 'force'"):
        resume("stale", generations=5)


def test_a_warm_start_of_auto_may_have_a_small_budget():
    run("auto", line(), evaluations=14, out="o")
    assert resume("o", line(), warm_start_in="warm", evaluations=3).evaluations == 3
