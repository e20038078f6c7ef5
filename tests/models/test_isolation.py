"""Each worker starts clean and loads the model itself."""

import os
import threading
from pathlib import Path

import pytest

from helpers import log_of, need_sh, pisa_run, python
from pisa_emo import PisaError
from pisa_models.workers import local
from small_models import line, small

PROBLEM = """
from pisa_emo import Problem, run
problem = Problem(model, variables={"x": (0, 1)}, objectives=["a", "b"])
"""
HELD = {
    "a file's position": """
import tempfile, time
scratch = tempfile.TemporaryFile(buffering=0)
def model(x):
    scratch.seek(0), scratch.write(b"%30r" % (1 - x)), time.sleep(0.002), scratch.seek(0)
    return x, float(scratch.read(30))
""",
    "a helper's pipe": """
import subprocess, time
cat = subprocess.Popen("cat", stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
def model(x):
    cat.stdin.write(b"%30r" % (1 - x)), time.sleep(x / 200)
    return x, float(cat.stdout.read(30))
""",
    "a thread": """
import queue, threading
asked, answered = queue.Queue(), queue.Queue()
answers = (answered.put(1 - x) for x in iter(asked.get, None))
threading.Thread(target=list, args=[answers], daemon=True).start()
def model(x):
    return asked.put(x) or x, answered.get()
""",
}
POOL = """
import multiprocessing
def rest(x):
    return 1 - x
def model(x):
    with multiprocessing.get_context("METHOD").Pool(1) as pool:
        return x, pool.apply(rest, [x])
"""


def assert_right(folder="o"):
    assert (log := log_of(folder))
    assert all(r["outputs"] == {"a": r["design"]["x"], "b": 1 - r["design"]["x"]} for r in log), log


@pytest.mark.slow
@pytest.mark.parametrize("workers", [0, 3])
@pytest.mark.parametrize("held", HELD)
def test_a_problem_file_that_holds(held, workers):
    Path("p.py").write_text(HELD[held] + PROBLEM)
    pisa_run("nsga2", "p.py", "--alpha", 20, "--generations", 3, "--workers", workers, "--out", "o")
    assert_right()


@pytest.mark.slow
@pytest.mark.parametrize("held", HELD)
def test_a_module_or_script_that_holds(held):
    Path("held.py").write_text(HELD[held])
    call = "print(run(SELECTOR, problem, alpha=20, generations=2, workers=2, out=OUT).notes)"
    imported = python(
        "from held import model"
        + PROBLEM
        + call.replace("SELECTOR", "'pisa-nsga2'").replace("OUT", "'o'")
    )
    own = python(HELD[held] + PROBLEM + call.replace("SELECTOR", "'nsga2'").replace("OUT", "'p'"))
    assert_right("o"), assert_right("p")
    assert "this process" not in imported and "runs in this process" in own


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_a_model_with_a_pool_of_its_own(method):
    code = POOL.replace("METHOD", method) + PROBLEM
    Path("random.v2.py").write_text(code)
    pisa_run("nsga2", "random.v2.py", "--alpha", 2, "--generations", 1, "--out", "o")
    python(
        code + "if __name__ == '__main__':\n"
        "    run('nsga2', problem, alpha=2, generations=1, workers=1, out='p')"
    )
    assert_right("o"), assert_right("p")


def test_what_a_script_set_in_its_modules_reaches_the_workers():
    Path("settings.py").write_text("class Case:\n    total = 7\n")
    Path("beam.py").write_text(
        "import os, tempfile, settings\nSIGN, SCRATCH = 1, tempfile.TemporaryDirectory().name\n"
        "def model(x):\n"
        "    return {'a': x, 'b': settings.Case.total + SIGN * x, 'scratch': SCRATCH}\n"
    )
    scratch = python(
        "import beam, settings\nbeam.SIGN, settings.Case.total, model = -1, 1, beam.model"
        + PROBLEM
        + "run('nsga2', problem, alpha=4, generations=1, workers=1, out='o')\nprint(beam.SCRATCH)"
    )
    for record in log_of("o"):
        assert record["outputs"]["b"] == 1 - record["design"]["x"]
        assert record["outputs"]["scratch"] != scratch.strip()


def test_a_solver_that_the_script_started_in_a_module_is_not_left_out():
    Path("beam.py").write_text(
        "import os\nsolver = None\ndef model(x):\n    return x, 1 - x if solver else 99\n"
    )
    output = python(
        "import beam\nbeam.solver, model = open('log', 'w'), beam.model"
        + PROBLEM
        + "run('nsga2', problem, alpha=4, generations=1, workers=2, out='o')"
    )
    assert_right()
    assert "beam.solver was set after importing" in output


def test_a_closure_with_a_lock_runs_in_workers():
    lock = threading.Lock()

    def model(x):
        with lock:
            return {"a": x, "b": -x, "pid": os.getpid()}

    assert not small(line(model), workers=1, out="o").notes
    assert os.getpid() not in {record["outputs"]["pid"] for record in log_of("o")}


def test_one_licence_for_three_workers():
    Path("p.py").write_text(
        "import atexit, os, time\nos.mkdir('licence')\natexit.register(os.rmdir, 'licence')\n"
        "def model(x):\n    return time.sleep(0.01) or x, 1 - x" + PROBLEM
    )
    output = pisa_run(
        "nsga2", "p.py", "--alpha", 20, "--generations", 2, "--workers", 3, "--out", "o"
    )
    assert_right()
    assert "only 1 of the workers could load" in output and not Path("licence").exists()


def test_a_worker_that_hangs_while_loading_after_a_time_out_ends_the_run(monkeypatch):
    monkeypatch.setattr(local, "_LOADING_SECONDS", 0.0)
    Path("p.py").write_text(
        "import os, time\nif os.path.exists('down'):\n"
        "    print('no licence', flush=True), time.sleep(600)\n"
        "def model(x):\n    os.mkdir('down'), time.sleep(600)"
        + PROBLEM.replace('"b"]', '"b"], timeout=0.5')
    )
    with pytest.raises(PisaError, match=r"could not load the model: timed out .* s\nno licence"):
        small("p.py", workers=1, out="o")
    assert [record["status"] for record in log_of("o")] == ["failed"]


def test_an_edit_during_the_run_changes_no_worker():
    from_outside = 0xC000013A - 2**32 if os.name == "nt" else 9
    Path("p.py").write_text(
        "import os, pathlib\ndef model(x):\n    if not os.path.exists('edited'):\n"
        "        os.mkdir('edited'), pathlib.Path(__file__).write_text('broken(')\n"
        f"        os.kill(os.getpid(), {from_outside})\n"
        "    return x, 1 - x" + PROBLEM
    )
    pisa_run("nsga2", "p.py", "--alpha", 4, "--generations", 2, "--out", "o")
    assert_right()


def test_a_commands_file_may_set_its_environment():
    need_sh()
    Path("p.py").write_text(
        "import os\nfrom pisa_emo import Command\nos.environ['LOAD'] = '5'\n"
        "model = Command('echo a={x} b=$LOAD', shell=True)" + PROBLEM
    )
    pisa_run("nsga2", "p.py", "--alpha", 2, "--generations", 1, "--out", "o")
    assert [record["outputs"]["b"] for record in log_of("o")] == [5, 5]


def test_a_crash_while_loading_is_reported():
    Path("p.py").write_text("import os\nos.abort()")
    assert "while loading" in pisa_run("nsga2", "p.py", status=1)


def test_a_missing_library_is_to_be_installed_for_this_interpreter():
    Path("p.py").write_text("import os\nimport no_such_solver\n")
    output = pisa_run("nsga2", "p.py", status=2)
    assert "p.py, line 2" in output and "'no_such_solver'; install it for " in output
    assert Path(output.split("install it for ")[1].split()[0].strip('"')).is_absolute()
