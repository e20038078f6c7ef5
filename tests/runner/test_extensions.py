"""A selector or variation from a user's file, and pymoo's problems by name."""

import contextlib
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from helpers import pisa, pisa_run, record_of, text_of
from pisa_assessment import load
from pisa_emo import InputError, Optimiser, resume, run
from pisa_emo.launch.joining import join
from pisa_emo.plan.planning import make_plan
from pisa_emo.study.file import read_study
from pisa_models.history.folder import RunRecord

SELECTOR = """import numpy as np
from pisa_protocol import integer
from pisa_selectors.parts.pool import PoolSelector, Survivors, selector_module

class Least(PoolSelector):
    keep = integer("keep", 5, "survivors", 1)

    def survive(self, points, old):
        return Survivors(np.argsort(points.sum(axis=1))[: self.keep])

SELECTOR = selector_module("least", "keeps the least sums", Least)
"""
VARIATION = """import numpy as np
from pisa_protocol import real
from pisa_variators.operators.real import RealVariation

class Constant(RealVariation):
    level = real("level", 0.5, "of all variables", 0, 9)

    def cross(self, first, second):
        return first, second

    def mutate(self, genomes, elapsed):
        genomes[:] = self.level

VARIATION = Constant
"""
MODEL = """from pisa_emo import Problem, Real
problem = Problem(lambda x, y: (x, y), variables={"x": Real(0, 1), "y": Real(0, 1)},
                  objectives=["a", "b"])
"""
OPTIONS = {"variation": "constant.py", "level": 0}


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, text in {"least": SELECTOR, "constant": VARIATION, "model": MODEL}.items():
        (tmp_path / f"{name}.py").write_text(text)


def small(selector="least.py", problem="zdt1", **more):
    return run(selector, problem, **{"alpha": 10, "generations": 3} | more)


@pytest.mark.parametrize(("problem", "best"), [("zdt1", [0, 1]), ("model.py", [0, 0])])
def test_both_files_run_with_their_own_keys_and_resume(problem, best):
    options = {"selector_options": {"keep": 1}, "variator_options": OPTIONS}
    assert small(problem=problem, **options, out="o").objectives.tolist() == [best]
    assert "least keep=1 variation=constant.py level=0.0" in record_of("o")["labels"]["algorithm"]
    assert resume("o", generations=5).objectives.tolist() == [best]
    Path("least.py").unlink()
    with pytest.raises(InputError, match="put the file back"):
        resume("o", generations=6)


def move(old, new):
    files = list(Path(old).iterdir())
    Path(new).mkdir()
    for file in files:
        file.rename(Path(new, file.name))


@pytest.mark.parametrize(("problem", "best"), [("zdt1", [0, 1]), ("model.py", [0, 0])])
def test_a_moved_project_resumes(problem, best):
    small(problem=problem, selector_options={"keep": 1}, variator_options=OPTIONS, out="runs/o")
    for old, new, generations in ((".", "a", 4), ("a", "b", 5)):
        move(old, new)
        assert resume(f"{new}/runs/o", generations=generations).objectives.tolist() == [best]


def test_asking_goes_on_with_the_same_files_after_moves():
    Optimiser("model.py", selector="least.py", variator_options=OPTIONS, out="o").ask(1)
    for old, new in ((".", "a"), ("a", "b")):
        move(old, new)
        Optimiser(selector=f"{new}/least.py", out=f"{new}/o").ask(1)
    assert record_of("b/o")["selector"]["program"] == str(Path("b/least.py").absolute())


def test_joining_runs_no_file_that_the_shared_folder_names():
    small(out="o")
    replace(RunRecord.read(Path("o")), status="running", remote_selector=True).write(Path("o"))
    Path("least.py").write_text(SELECTOR + "open('ran', 'w').close()")
    with pytest.raises(InputError, match="without --remote-selector"):
        join(Path("o"), None, 0.1)
    assert not Path("ran").exists()


@pytest.mark.parametrize("file", ["least.py", "constant.py"])
def test_an_edit_makes_another_algorithm_and_not_another_problem(file):
    small(variator_options=OPTIONS, out="a")
    Path(file).write_text(text_of(file) + "# edited")
    small(variator_options=OPTIONS, out="b")
    a, b = load(["a", "b"])
    assert (b.algorithm, b.problem) == (f"{a.algorithm} (2)", "zdt1")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("least.py", "old):", "old)", r"least.py, line 8: SyntaxError"),
        ("least.py", "np.argsort", "np.argsrot", r"least.py, line 9: AttributeError"),
        ("least.py", "SELECTOR =", "MINE =", "add SELECTOR = "),
        ("least.py", "selector_module(", "(", "no selector module"),
        ("least.py", "def survive", "def survives", "no method 'survive'"),
        ("least.py", "[: self.keep]", "[[0, 0]]", "least.py: in the archive"),
        ("constant.py", "= self.level", "= self.levle", r"constant.py, line 12: AttributeError"),
        ("constant.py", "= self.level", "= 2", "outside the variables' bounds"),
        ("constant.py", "= self.level", "= np.nan", "not finite"),
        ("constant.py", "= Constant", "= 3", "must be a subclass"),
        ("constant.py", "return first, second", "pass", "constant.py: TypeError"),
        ("constant.py", 'real("level"', 'real("seed"', "rename yours"),
    ],
)
def test_a_mistake_is_traced_to_its_file(file, old, new, message):
    Path(file).write_text(text_of(file).replace(old, new))
    with pytest.raises(InputError, match=message):
        small(variator_options={"variation": "constant.py"})


@pytest.mark.slow
def test_through_files_as_in_one_process():
    words = "least.py", "zdt1", "-v", "variation=constant.py", "-v", "level=0.1", "--generations", 3
    # A generator cannot be pickled.
    Path("least.py").write_text(SELECTOR + "Least.numbers = (n for n in range(3))")
    pisa_run(*words, "--out", "a")
    pisa_run(*words, "--out", "b", "--in-process")
    assert ",0.1,0.1," in text_of("a/front.csv") == text_of("b/front.csv")
    Path("least.py").write_text(SELECTOR.replace("np.argsort", "np.argsrot"))
    assert "least.py, line 9" in pisa_run(*words, status=1)


@pytest.mark.slow
def test_a_study_finds_the_files_beside_it():
    Path("study.toml").write_text(
        'seeds = 1\nalpha = 10\ngenerations = 2\nvariators = ["zdt1"]\nselectors = [{ selector = '
        '"least.py", variator_options = { variation = "constant.py", level = 0 } }]'
    )
    Path("elsewhere").mkdir()
    with contextlib.chdir("elsewhere"):
        pisa("study", "../study.toml", "--out", "s")
    assert ",0.0,1.0,0.0," in text_of("elsewhere/s/runs/zdt1/least/seed-1/front.csv")


def test_the_keys_of_both_files_can_be_swept():
    Path("study.toml").write_text(
        'variators = ["zdt1"]\n[[selectors]]\nselector = "least.py"\n'
        'variator_options = { variation = "constant.py" }\nsweep = { keep = [2], level = [0, 1] }'
    )
    plan = make_plan(read_study(Path("study.toml")).cells[-1].request)
    assert (plan.selector.values["keep"], plan.variator.values["level"]) == (2, 1)


@pytest.mark.slow
def test_pymoos_problems_by_name():
    theirs = pytest.importorskip("pymoo.problems").get_problem("dtlz2", n_var=5, n_obj=4)
    small("nsga2", "pymoo:dtlz2,n_var=5,n_obj=4", out="o")
    result = resume("o", generations=4)
    assert result.objectives == pytest.approx(theirs.evaluate(np.array(result.rows)))
    for name, message in {"nothing": "cannot make it", "zdt1,n_var": "write arguments"}.items():
        with pytest.raises(InputError, match=message):
            small("nsga2", f"pymoo:{name}")


@pytest.mark.slow
def test_trying_and_asking_take_pymoos_problems_by_name():
    pytest.importorskip("pymoo")
    # g = 1 + 9 × 0.5, and f2 = g (1 − √(0.22 / g)).
    assert "f2 = 4.4 " in pisa("try", "pymoo:zdt1,n_var=2", "x1=0.22")
    small("nsga2", "pymoo:zdt1,n_var=2", out="o")
    assert re.search(r"f2 .* 4\.4\b", pisa("try", "o", 1, "x1=0.22", "x2=0.5"))
    Optimiser("pymoo:zdt1,n_var=2", out="lab").ask(1)
    assert list(Optimiser(out="lab").ask(1)[0]) == ["x1", "x2"]


def test_without_pymoo(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo.problems", None)
    with pytest.raises(InputError, match="pip install pymoo"):
        small("nsga2", "pymoo:bnh")
