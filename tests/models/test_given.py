"""Results that the user vouches for."""

from pathlib import Path

import numpy as np
import pytest

from helpers import log_of, rows_of
from pisa_emo import Choice, InputError, Problem, Real, Vector, resume, run
from small_models import line, schaffer, small

TRUST = {"initial": "known.csv", "trust_initial": True}
KNOWN = np.linspace(0, 2, 25).tolist()


def write_known(more=""):
    rows = "".join(f"{b},{x},{a}\n" for x in KNOWN for a, b in [schaffer(x)])
    Path("known.csv").write_text(f"b,x,a\n{rows}{more}")


@pytest.mark.parametrize("asynchronous", [False, True])
def test_all_are_used_whatever_alpha_is_and_none_is_paid_for(asynchronous):
    write_known(",3.5,\n")
    calls = []
    problem = line(lambda x: calls.append(x) or schaffer(x))
    limits = {"generations": None, "evaluations": 30, "asynchronous": asynchronous}
    result = small(problem, alpha=6, variator_options=TRUST, out="o", **limits)
    assert calls[0] == 3.5 and not set(calls) & set(KNOWN) and result.evaluations == len(calls)
    assert set(KNOWN) < {design["x"] for design in result.designs}
    assert set(KNOWN) < {design["x"] for design in resume("o", problem, evaluations=50).designs}
    assert len(calls) == len(set(calls))
    assert [r["design"]["x"] for r in log_of("o") if r.get("given") and not r["calls"]] == KNOWN
    assert [row["given"] for row in rows_of("o/evaluations.csv")] == ["1"] * 25 + ["0"] * len(calls)


def test_they_teach_the_surrogate():
    def model(x):
        return x[0] + ((x[1:] - 0.3) ** 2).sum(), 1 - x[0] + ((x[1:] - 0.3) ** 2).sum()

    rows = [
        f"{' '.join(map(str, x))},{model(x)[0]},{model(x)[1]}\n"
        for x in np.random.default_rng(0).random((60, 4))
    ]
    Path("known.csv").write_text("x,a,b\n" + "".join(rows))
    problem = line(model, variables={"x": Vector((0, 1), 4)})
    run("auto", problem, evaluations=6, variator_options=TRUST, out="o")
    wastes = [sum(record["outputs"].values()) - 1 for record in log_of("o")]
    assert len(wastes) == 66 and np.median(wastes[60:]) < np.quantile(wastes[:60], 0.1)


def test_a_runs_own_table_with_inactive_fixed_infeasible_and_failed_rows():
    def model(kind, wall, load):
        assert wall is None or wall < 0.8
        return {"c": wall} if wall and wall < 0.3 else {"a": wall or 2, "b": -(wall or 2), "c": 1}

    wall = Real(0, 1, when={"kind": "tube"})
    variables = {"kind": Choice(["rod", "tube"]), "wall": wall, "load": 5}
    problem = line(model, variables=variables, constraints={"c": ">= 0.3"})
    small(problem, alpha=30, generations=1, out="first")
    assert {r["status"] for r in rows_of("first/evaluations.csv")} == {"ok", "infeasible", "failed"}
    options = TRUST | {"initial": "first/evaluations.csv"}
    assert (
        small(problem, alpha=4, generations=1, variator_options=options, out="o").evaluations == 0
    )
    results = [(r["design"], r["outputs"]) for r in log_of("first") if r["status"] == "ok"]
    assert [(record["design"], record["outputs"]) for record in log_of("o")] == results
    again = {"initial": "first/evaluations.csv"}
    small(problem, alpha=30, generations=1, seed=2, variator_options=again, out="again")
    assert {str(r["design"]) for r in log_of("first") if r["status"] == "ok"} <= {
        str(r["design"]) for r in log_of("again")
    }


def test_each_given_draw_of_a_noisy_model_counts():
    Path("known.csv").write_text("x,a,b\n1,-9,-7\n1,-11,-7\n")
    problem = line(noisy=True)
    result = small(problem, generations=1, variator_options=TRUST | {"repeat_share": 0}, out="o")
    assert result.designs == [{"a": -10, "b": -7, "x": 1, "count": 2, "a_se": 1, "b_se": 0}]
    assert result.evaluations == 9 and resume("o", problem).notes == result.notes


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x,a\n1,2\n", "no row has results to trust; add columns for a, b"),
        ("x,a,b\n1,2,3\n1,2,4\n", "line 3: line 2 has the same design"),
        ("x,a,b\n9,2,3\n", "line 2: 'x' cannot be '9'"),
    ],
)
def test_a_table_that_cannot_be_trusted(table, message):
    Path("known.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        small(line(), variator_options=TRUST)


def test_another_tools_results_are_trusted_too():
    Path("trials.csv").write_text(
        "number;values_0;values_1;params_x;state\n"
        "0;0,25;2,25;0,5;COMPLETE\n1;;;1,5;FAIL\n2;1;1;1;COMPLETE\n"
    )
    problem = Problem(lambda x: (9, 9), variables={"x": (0, 2)}, objectives=["a", "b"])
    options = {"initial": "trials.csv", "trust_initial": True}
    result = run("auto", problem, evaluations=4, variator_options=options)
    assert result.designs == [{"a": 0.25, "b": 2.25, "x": 0.5}, {"a": 1, "b": 1, "x": 1}]
