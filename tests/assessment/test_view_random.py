"""Pages of random small runs, whose choices and predictions must be those of the commands."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from test_view_support import browser as browser
from test_view_support import chosen, picked, viewed
from test_view_support import visit as visit

from pisa_emo import (
    Binary,
    Choice,
    Integer,
    Optimiser,
    Problem,
    Real,
    Vector,
    pick,
)
from pisa_models.history.folder import open_history
from pisa_models.surrogate.explanation import responses
from pisa_models.surrogate.prediction import Predictor

pytestmark = pytest.mark.slow

KINDS = (
    "plain",
    "nothing feasible",
    "all failed",
    "one objective",
    "one design",
    "vectors",
    "cases",
    "fidelities",
    "curves",
    "noisy",
    "tolerances",
)


def random_run(kind, seed):
    """In the folder `o`."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    a, b = rng.uniform(0.5, 2, 2)

    def model(design):
        x, y = design["x"], np.log10(design["y"]) + design["n"] / 9 + (design["rib"] or 0)
        if kind == "all failed" or (kind == "plain" and x > 0.8):
            raise ValueError("no mesh")
        y += sum(design.get("h", ())) + design.get("load", 0) + design.get("error", 0) * x
        y += (design["m"] == "b") + np.random.normal() * (kind == "noisy")
        return {"u": a * x + y, "v": (1 - x) ** 2 * b + y**2, "c": [x * t + y for t in range(20)]}

    variables = {
        "x": Real(0, 1, tolerance=0.05 if kind == "tolerances" else None),
        "y": Real(1, 100, log=True),
        "n": Integer(0, 8, step=2),
        "m": Choice(["a", "b", "c"]),
        "ribbed": Binary(),
        "rib": Real(0, 1, when={"ribbed": True}),
    }
    derived = {
        "f": "max(u)",
        "g": "mean(v) if m != 'c' else hypot(max(v), x)",
        "size": "x * y + n % 3",
    }
    if kind == "vectors":
        variables["h"], derived["size"] = Vector((0, 1), 3), "sum(h ^ 2) + h[-1] + (0.2 < x <= 0.6)"
    if kind == "curves":
        derived["g"] = "rms(c - d.t) + integral(d.t, c) / 99 + interp(2.5, d.t, c)"
    more = {
        "cases": {"cases": {"light": {"load": 0}, "heavy": {"load": 1}}},
        "fidelities": {
            "fidelities": {"coarse": {"error": 0.3, "relative_cost": 0.2}, "fine": {"error": 0}}
        },
        "curves": {"data": {"d": {"t": list(range(20))}}},
        "noisy": {"noisy": True},
    }
    problem = Problem(
        model,
        variables=variables,
        derived=derived,
        objectives={"f": "min"}
        | ({} if kind == "one objective" else {"g": str(rng.choice(["min", "max"]))}),
        constraints={"u": "<= -9" if kind == "nothing feasible" else "<= 4"},
        **more.get(kind, {}),
    )
    optimiser = Optimiser(
        problem, evaluations={"one design": 1, "cases": 40}.get(kind, 16), seed=seed, out="o"
    )
    np.random.seed(seed)
    while calls := optimiser.ask(8 if kind == "cases" else 4):
        for call in calls:
            try:
                optimiser.tell(call, model(call))
            except ValueError as error:
                optimiser.tell(call, error)
    return open_history(Path("o"))


def check_choice(page):
    for limits in ("", "x>0.3", "m!=b"):
        page.fill("#limits", limits)
        if "No feasible" not in page.inner_text("#choice"):
            expected = pick("o", limits=limits.split()).designs[0]["id"]
            assert chosen(page) == picked(page)["id"] == expected
    page.fill("#limits", "")


def check_predictions(page, history, rng):
    """Move every slider, and ask the `Predictor` about the design that the command names."""
    page.click("#table tbody tr")
    for slider in page.locator("#sliders input[type=range]").all():
        if slider.is_visible():
            slider.fill(str(rng.integers(int(slider.get_attribute("max")) + 1)))
    number, *words = shlex.split(page.inner_text("#try code"))[3:]
    design = history.problem.space.changed(
        history.design_of(int(number)), dict(word.split("=") for word in words)
    )
    expected = (predictor := Predictor(history)).predict(design)
    outputs, feasibility, curve = page.evaluate("""() => {
        const { surrogate, limits } = problem.sources[0];
        const logged = designAt(problem, surrogate, inHand());
        const design = surrogate.settled(new Map([...logged, ...whatIf.changes]));
        const { outputs, feasibility } = surrogate.predict(design, surrogate.names, limits);
        const curve = responseAlong(surrogate, design, surrogate.free[0], "f");
        return [Object.fromEntries(outputs), feasibility, curve];
    }""")
    for name, own in outputs.items():
        found = own and (own["mean"], own["low"], own["high"])
        assert found == (
            pytest.approx(expected[name], rel=1e-5, abs=1e-6) if name in expected else None
        ), name
    assert feasibility == pytest.approx(expected.feasibility, abs=0.003)
    shown = page.inner_text("#predictions tbody .predicted").removeprefix("≈ ")
    assert float(shown) == pytest.approx(expected["f"].mean, rel=0.01)
    assert ("a guess" in page.inner_text("#cautions")) == any(
        "a guess" in note for note in expected.notes
    )
    along = responses(predictor, design, ["x"])[0].outputs["f"].high
    assert [point["high"] for point in curve] == pytest.approx(along, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_any_small_run_has_a_right_page(visit, kind, seed):
    history = random_run(kind, seed)
    page = visit(viewed("o"))
    assert not re.search(r"NaN|undefined|null|Infinity|\[object", page.inner_text("body"))
    check_choice(page)
    if kind != "all failed":
        check_predictions(page, history, np.random.default_rng(seed))
