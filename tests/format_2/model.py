"""The problem of the stored run. Its text is part of the run's fingerprint."""

from pisa_emo import Choice, Problem


def model(x, kind):
    if x > 0.8:
        raise ValueError("too wide")
    return {"cost": x + (kind == "b"), "gain": x**0.5 + (kind == "b") / 2, "heat": 2 * x}


problem = Problem(
    model,
    variables={"x": (0, 1), "kind": Choice(["a", "b"])},
    objectives={"cost": "min", "gain": "max"},
    constraints={"heat": "<= 1.4"},
)
