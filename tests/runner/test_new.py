"""`pisa new`, and the one name that users import."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import pisa_emo
from helpers import ROOT, command, pasted, pisa, rows_of, text_of
from pisa_emo.cli.examples import EXAMPLES


def test_every_example_is_listed():
    listed = [line.split()[0] for line in pisa("new").splitlines()[1:]]
    assert sorted(listed) == sorted(path.stem for path in (ROOT / "examples").iterdir())


# Those that need a solver are run in tests/models/test_solvers.py.
@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [n for n, e in EXAMPLES.items() if e.command[:3] == "run" and not e.needs]
)
def test_the_printed_command_runs_in_an_awkward_folder(name):
    printed = pisa("new", name, "it's my $(first) one").splitlines()[-1]
    pasted(f"{printed} --generations 2 --no-plot --out o")
    assert rows_of("o/front.csv")


def test_the_recipe_asks_for_mortars_that_can_be_made():
    pasted(pisa("new", "recipe", "it's mine").splitlines()[-1])
    rows = rows_of("it's mine/asked-1.csv")
    assert len(rows) == 6
    for row in rows:
        parts = [float(cell) for cell in list(row.values())[1:6]]
        assert sum(parts) == 100 and sum(map(bool, parts)) <= 3 and parts[0] >= 40
        assert all(2 * part % 1 == 0 for part in parts) and float(row["cost"]) > 0
    Path("told.csv").write_text("id,strength,flow\n1,45,170\n2,60,150\n")
    assert "1 nondominated design" in pisa("tell", "it's mine", "told.csv")


def test_nothing_is_overwritten_and_a_misspelt_name_is_corrected():
    Path("truss.toml").write_text("mine")
    assert "exists already" in pisa("new", "truss", ".", status=2)
    assert os.listdir() == ["truss.toml"] and text_of("truss.toml") == "mine"
    assert "did you mean 'truss'" in pisa("new", "trus", status=2)


def test_the_selector_in_python_follows_the_protocol():
    pisa("new", "pisa-modules")
    assert "follows the protocol" in pisa("check", "selector", "pisa-modules/selector.py")


def test_one_name_offers_running_and_assessing():
    result = pisa_emo.run("spea2", "zdt1", generations=2, out="o")
    assert all(getattr(pisa_emo, name) for name in pisa_emo.__all__)
    assert pisa_emo.load(["o"])[0].points.tolist() == result.objectives.tolist()


@pytest.mark.slow
def test_a_built_wheel_works_outside_the_checkout():
    ignored = shutil.ignore_patterns(".*", "runs", "studies", "__pycache__")
    shutil.copytree(ROOT, "source", ignore=ignored)
    command(sys.executable, "-m", "pip", "install", "--no-deps", "--target", "site", "./source")
    shutil.rmtree("source")
    program = "import pisa_emo.cli as cli; print(cli.__file__); cli.main()"
    installed = "env", "PYTHONPATH=site", sys.executable, "-c", program
    output = command(*installed, "run", "spea2", "zdt1", "--generations", 3)
    assert str(Path("site").absolute()) in output and Path("runs/spea2-zdt1/front.png").exists()
    command(*installed, *command(*installed, "new", "truss").splitlines()[-1].split()[1:])
    assert rows_of("runs/auto-truss/front.csv")
