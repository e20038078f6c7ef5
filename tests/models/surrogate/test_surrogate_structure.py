"""What the surrogate makes of formulas, curves and limits, and what it does not pay for."""

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from helpers import log_of, pisa_run
from pisa_emo import Constraint, Problem, Vector, run
from pisa_models.problem.expressions import Expression, Name
from pisa_models.surrogate.prediction import Predictor
from pisa_models.surrogate.structure import Structure
from small_models import evaluated, line, taught

SQUARE = dict.fromkeys("xy", (0, 1))
TIMES = np.linspace(0, 1, 30)


def square(evaluate=None, formula=None, **options):
    """With a formula, that is the only objective."""
    goals = {"derived": {"e": formula}, "objectives": ["e"]} if formula else {}
    return line(evaluate, variables=SQUARE, data={"m": {"t": TIMES}}, **goals | options)


def random_points(count, seed=0):
    return np.random.default_rng(seed).random((count, 2))


def predicted(history, points):
    return Predictor(history).intervals(np.array(points))


def designs_of(folder):
    return np.array([np.hstack(list(entry["design"].values())) for entry in log_of(folder)])


@pytest.mark.parametrize(
    ("formula", "lengths", "terms"),
    [
        ("x * y + sum(m.t)", [30, 30], []),
        ("p / q + p * x", [30, 30], ["p", "q"]),
        ("rms(v - m.t)", [30, 30], ["v"]),
        ("log(p) + rms(log(v))", [30, 30], ["p", "log(v)"]),
        ("rms(interp(m.t, t, v))", [30, 30], ["interp(m.t, t, v)"]),
        ("p + max(2 * v)", [30, 31], ["p", "max(2 * v)"]),
        ("rms(interp(m.t, t, v) - m.t)", [30, 5], ["interp(m.t, t, v)"]),
        ("mean(v) * x", [30_000], ["mean(v)"]),
    ],
)
def test_raw_outputs_are_modelled_unless_their_length_differs_or_is_vast(formula, lengths, terms):
    structure, design = Structure(square(formula=formula)), {"x": 0.5, "y": 0.5}
    curves = [np.linspace(0, 1, length) for length in lengths]
    results = [{"p": 1.0, "q": 2.0, "t": t.tolist(), "v": (1 + t).tolist()} for t in curves]
    while any(structure.measure(design, result) is None for result in results):
        pass
    assert structure.needs == {"e": [Expression(term).tree for term in terms]}
    assert all(np.isfinite(structure.measure(design, result)).all() for result in results)


def test_a_formula_of_variables_is_predicted_exactly():
    problem, new = square(derived={"a": "abs(x - 0.3) + floor(5 * y)"}), random_points(9, 1)
    found = predicted(evaluated(problem, lambda x, y: {"b": x * y}, random_points(5)), new)
    exact = np.abs(new[:, 0] - 0.3) + np.floor(5 * new[:, 1])
    assert np.array(found["a"]) == pytest.approx(np.tile(exact, (3, 1)))
    assert (found["b"].low < found["b"].high).all()


def test_a_formula_carries_an_outputs_doubt_through():
    problem, new = square(formula="floor(5 * y) - 3 * p"), random_points(9, 1)
    found = predicted(evaluated(problem, lambda x, y: {"p": np.sin(3 * x)}, random_points(12)), new)
    expected = np.floor(5 * new[:, 1]) - 3 * np.array(found["p"])[[0, 2, 1]]
    assert np.array(found["e"]) == pytest.approx(expected, abs=0.01)


def test_curves_of_differing_lengths_teach_from_the_first_result_on():
    def model(x, y):
        t = np.linspace(0, 1, 20 if x < 0.8 else 25)
        return {"t": t, "v": x + y * t}

    problem, new = square(formula="integral(t, v)"), 0.2 + 0.6 * random_points(9, 1)
    surrogate = taught(problem, model, random_points(20))
    assert surrogate.known.logged == 20 and np.isfinite(surrogate.known.terms).all()
    history = evaluated(problem, model, random_points(20))
    assert predicted(history, new)["e"].mean == pytest.approx(new @ [1, 0.5], abs=0.01)


def test_an_output_with_two_limits_that_is_an_objective_too_has_one_model():
    limits = {"a": "<= 1", "c": Constraint(min=0.2, max=0.7), "twice": "<= 1"}
    problem = square(constraints=limits, derived={"twice": "2 * c"})
    surrogate = taught(problem, lambda x, y: {"a": x, "b": y, "c": x * y}, random_points(15))
    assert list(surrogate.forecast(surrogate.known).processes) == list(map(Name, "abc"))


def test_an_equality_on_an_output_is_met_along_the_front():
    problem = square(lambda x, y: (x, y, (x - 1) ** 2 + (y - 1) ** 2), constraints={"c": "== 1"})
    front = run("auto", problem, evaluations=40).objectives
    assert np.linalg.norm(front - 1, axis=1) == pytest.approx(1, abs=1e-4)
    assert len(front) >= 8 and np.ptp(front[:, 0]) > 0.5


def test_a_fit_to_a_curve_ends_far_closer_than_one_to_its_error_alone():
    def curve(x, y):
        return (1 + x) * np.exp(-3 * y * TIMES) - 1.37 * np.exp(-1.9 * TIMES)

    declared = square(lambda x, y: {"v": curve(x, y)}, "rms(v)")
    hidden = square(lambda x, y: np.sqrt(np.mean(curve(x, y) ** 2)), objectives=["e"])
    errors = [run("auto", one, evaluations=25).objectives.min() for one in (declared, hidden)]
    assert errors[0] < min(1e-3, errors[1] / 10)


def test_a_front_in_a_corner_is_not_paid_for_again_and_again():
    run("auto", square(lambda x, y: (x + y, x + 2 * y)), evaluations=35, out="o")
    designs = designs_of("o")
    assert designs.sum(axis=1).min() == 0 and pdist(designs, "chebyshev").min() > 0.01


@pytest.mark.parametrize("size", [3, 17])
def test_the_user_sets_the_size_of_the_start(size):
    problem = square(lambda x, y: (x + y, 1 - x + y))
    run("auto", problem, evaluations=20, variator_options={"start": size}, out="o")
    origins = [entry["origin"] for entry in log_of("o")]
    assert origins[:size] == ["start"] * size and "start" not in origins[size:]
    slices = np.sort((designs_of("o")[:size] * size).astype(int), axis=0)
    assert slices.T.tolist() == [list(range(size))] * 2


def test_a_start_of_one_design_is_refused():
    assert "start" in pisa_run("auto", "zdt1", "--evaluations", 9, "-v", "start=1", status=2)


@pytest.mark.slow
@pytest.mark.parametrize("size", [51, 100])
def test_there_is_no_cliff_above_fifty_variables(size):
    def spheres(x):
        return ((x - 0.3) ** 2).mean(), ((x - 0.7) ** 2).mean()

    problem = Problem(spheres, variables={"x": Vector((0, 1), size)}, objectives=["a", "b"])
    result = run("auto", problem, evaluations=300)
    # The front is √a + √b = 0.4, which leaves a sixth of the unit square undominated.
    assert moocore.hypervolume(result.objectives / 0.16, ref=[1.1, 1.1]) > 0.9 * (1.21 - 1 / 6)


def test_a_prediction_has_a_value_although_some_draws_of_its_formula_have_none():
    points = random_points(12) * [0.7, 1] + [0.3, 0]
    history = evaluated(square(formula="sqrt(p) + y"), lambda x, y: {"p": x - 0.3}, points)
    found = predicted(history, [(0.3, 0.5)])["e"]
    assert 0.5 <= found.low[0] <= found.mean[0] <= found.high[0] < 0.9


def test_an_objective_that_ends_in_se_is_no_standard_error():
    structure = Structure(square(objectives=["a", "a_se"]))
    assert np.isnan(structure.errors({"a": 1.0, "a_se": 2.0})).all()
    assert Structure(square(objectives=["a"])).errors({"a": 1.0, "a_se": 2.0}) == [2.0]
