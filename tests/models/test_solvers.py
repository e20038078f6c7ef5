"""Real solvers, with no wrapper: rows of the front against closed forms."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from helpers import EXAMPLES, log_of, text_of
from pisa_emo import InputError, run
from pisa_models.campaign.trial import design_from, try_design
from pisa_models.problem.files import load_problem
from pisa_models.problem.setups import NO_SETUP, Setup

WEIGHT = Setup("weight", "coarse")


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def tried(path, setup=NO_SETUP, **values):
    problem = load_problem(Path(path))
    design = design_from(problem, {name: str(value) for name, value in values.items()})
    return try_design(problem, design, Path("tried"), 1, setup).verdict


def copy_of(example, **replaced):
    shutil.copytree(EXAMPLES / example, ".", dirs_exist_ok=True)
    for suffix, (old, new) in replaced.items():
        [path] = Path().glob(f"*.{suffix}")
        path.write_text(text_of(path).replace(old, new))
    return f"{example}.toml"


@pytest.mark.slow
@needs("ccx")
def test_the_cantilevers_front_holds_on_the_fine_mesh_and_follows_beam_theory():
    path = EXAMPLES / "cantilever/cantilever.toml"
    result = run("auto", path, evaluations=16)
    assert not result.failed and result.feasible and len(result.designs) > 2
    for d in result.designs:
        modulus, density = {"STEEL": (210e9, 7850), "ALUMINIUM": (70e9, 2700)}[d["material"]]
        width, heights = d["width"], np.array([1, d["taper"]]) * d["height"]
        inertias = np.array([heights * width**3, width * heights**3]) / 12
        compliances = 0.4**3 / (3 * modulus) * (np.array([7, 1]) / inertias).sum(axis=1)
        deflection = max(np.hypot(*compliances * load) for load in ((0, 400), (150, 100)))
        assert d["mass"] == pytest.approx(density * 0.4 * width * heights.sum(), rel=1e-6)
        assert d["deflection_mm"] == pytest.approx(1000 * deflection, rel=0.06)
    for d in result.designs[0], result.designs[-1]:
        design = {name: d[name] for name in ("width", "height", "taper", "material")}
        cases = [tried(path, Setup(case, "fine"), **design).values for case in ("weight", "knock")]
        worst = max(1000 * np.hypot(v["tip_y"], v["tip_z"]) for v in cases)
        assert d["deflection_mm"] == pytest.approx(worst, rel=1e-14)
        assert [d["stress.weight"], d["stress.knock"]] == [v["stress"] for v in cases]
        assert max(v["stress"] for v in cases) <= 150e6


@needs("ccx")
def test_calculix_reads_a_long_small_number_whole():
    path = copy_of("cantilever", toml=("low = 0.005", "low = 1e-5"))
    Path(path).write_text(text_of(path).replace('"<= 6"', '"<= 1e9"'))
    width = 7.123456789012345e-05
    mass = tried(path, WEIGHT, width=width, height=0.02, taper=1).values["total_mass"]
    assert mass == pytest.approx(7850 * 0.8 * 0.02 * width, rel=1e-6)


@needs("ccx")
def test_a_mode_shape_is_not_taken_for_the_deflection():
    static = tried(EXAMPLES / "cantilever/cantilever.toml", WEIGHT).values
    modes = "*END STEP\n*STEP\n*FREQUENCY\n1\n*END STEP"
    path = copy_of("cantilever", template=("*END STEP", modes))
    with pytest.raises(InputError, match="'stress' is ambiguous"):
        run("auto", path, evaluations=20)
    Path(path).write_text(text_of(path).replace("{ after", '{ block = "first", after'))
    assert tried(path, WEIGHT).values == static


@needs("ccx")
def test_calculixs_own_error_is_quoted():
    path = copy_of("cantilever", template=("NAME=STEEL", "NAME=IRON"))
    assert "nonexistent material" in tried(path, WEIGHT).error


@needs("ngspice")
def test_the_filter_follows_its_transfer_function():
    result = run("auto", EXAMPLES / "filter/filter.toml", evaluations=20)
    assert not result.failed and result.feasible and len(result.designs) > 1
    for d in result.designs:
        s = 2j * math.pi * np.array([1e4, 1e5])
        series, shunt = 50 + d["resistance"] + s * d["inductance"], 1e-3 + s * d["capacitance"]
        gains = -20 * np.log10(abs(1 + series * shunt))
        assert [d["pass_db"], d["stop_db"]] == pytest.approx(gains, abs=1e-4)


@needs("ngspice")
def test_the_calibration_leaves_only_the_noise_at_its_true_values():
    true = {"resistance": 47, "inductance": 1.5e-3, "voltage": 5, "delay": 8e-6}
    values = tried(copy_of("calibration"), **true).values
    assert 0.035 < values["misfit"] < 0.06
    # ngspice prints 57 rows a page.
    assert len(values["v"]) == len(values["t"]) > 400 and values["t"] == sorted(values["t"])
    result = run("auto", "calibration.toml", evaluations=22)
    assert not result.failed and result.plot().axes[0].get_xlabel() == "measured.time"


@needs("ngspice")
def test_ngspices_own_error_is_quoted():
    path = copy_of("filter", template=("at=100k", "at=100meg"))
    reason = "no value for 'stop_db'; the program said \"Error: measure stop_db"
    assert reason in tried(path, resistance=300).error
    assert reason in tried(path, resistance=1).excused


DIPOLE = """\
[variables]
length = [0.2, 0.5]
[derived]
half = "length / 2"
mismatch = "abs(reactance)"
[objectives]
mismatch = "min"
gain = "max"
[outputs]
reactance = { after = "ANTENNA INPUT PARAMETERS", column = 8 }
gain = { after = "RADIATION PATTERNS", row = "90 0", column = "TOTAL" }
[evaluator]
command = "nec2c -i dipole.nec -o dipole.out"
template = "dipole.nec.tpl"
output = "dipole.out"
"""


@needs("nec2c")
def test_nec_gives_a_half_wave_dipoles_gain():
    Path("p.toml").write_text(DIPOLE)
    Path("dipole.nec.tpl").write_text(
        "CE\nGW 1 21 0 0 -{half} 0 0 {half} 1e-5\nGE 0\nEX 0 1 11 0 1 0\nFR 0 1 0 0 299.8 0\n"
        "RP 0 3 1 1000 0 0 45 0\nEN\n"
    )
    found = tried("p.toml", length=0.5).values
    assert found["gain"] == pytest.approx(10 * math.log10(1.64), abs=0.03)
    assert found["reactance"] == pytest.approx(42.5, rel=0.1)


PLANT = """\
[variables]
hours = [-6, 12]
[derived]
shift = "hours"
[objectives]
shift = "min"
profit = "max"
[outputs]
chairs = { after = "Column name", row = "chairs", column = "Activity" }
[evaluator]
command = "glpsol -m plant.mod -o plant.sol"
template = "plant.mod.tpl"
output = "plant.sol"
fail_on = "NO (PRIMAL )?FEASIBLE SOLUTION"
"""


@needs("glpsol")
def test_glpk_gives_the_optimum_of_a_linear_program():
    Path("p.toml").write_text(PLANT)
    Path("plant.mod.tpl").write_text(
        "var chairs >= 0, <= 4; var desks >= 0;\nmaximize profit: 3 * chairs + 2 * desks;\n"
        "s.t. labour: chairs + 2 * desks <= {hours};\nend;\n"
    )
    run("nsga2", "p.toml", alpha=20, generations=1, out="o")
    assert {record["status"] for record in log_of("o")} == {"ok", "failed"}
    for record in log_of("o"):
        hours, found = record["design"]["hours"], record["outputs"]
        if hours < 0:
            assert "FEASIBLE SOLUTION" in record["error"]
        else:
            expected = min(hours, 4), min(3 * hours, 8 + hours)
            assert (found["chairs"], found["profit"]) == pytest.approx(expected, rel=1e-5)


def test_the_forest_example_counts_a_trees_nodes():
    pytest.importorskip("sklearn")
    found = tried(EXAMPLES / "forest/forest.py", kind="extra", trees=3, leaves=20).values
    assert found["nodes"] == 3 * (2 * 20 - 1) and 0 < found["error_rate"] < 0.5
