"""Limits on switches, numbered options and ids mean the same to `pick` and to the page."""

from pathlib import Path

import pytest
from test_view_support import browser as browser
from test_view_support import called, chosen, picked, viewed
from test_view_support import visit as visit

from pisa_emo import Binary, Choice, Optimiser, Problem, Real, pick
from pisa_emo.cli import inspecting
from pisa_support.errors import InputError

#: The best design that each limit leaves, where each design beats the next.
BEST = {
    "ribbed!=true": 3,
    "ribbed==False": 3,
    "bolt!=6,8": 3,
    "bolt==8,10": 2,
    "bolt==8.0,10.0": 2,
    "coat!=1.5": 2,
    "rib!=0.5": 2,
    "price<20": 3,
    "id>1": 2,
}


@pytest.fixture(autouse=True)
def result():
    variables = {
        "ribbed": Binary(),
        "rib": Real(0, 1, when={"ribbed": True}),
        "bolt": Choice([6.0, 8.0, 10.0]),
        "coat": Choice([1.5, "none"]),
    }
    optimiser = Optimiser(Problem(variables=variables, objectives=["f"]), evaluations=9, out="o")
    rows = [(True, 0.5, 6.0, 1.5), (True, 0.7, 8.0, "none"), (False, None, 10.0, 1.5)]
    for k, row in enumerate(rows):
        outputs = {"f": k, "Price (EUR)": 30.1 - 10 * k}
        optimiser.tell(dict(zip(variables, row, strict=True)), outputs)
    return optimiser.result()


def test_a_limit_knows_a_value_by_any_of_its_spellings(result):
    assert {limit: result.pick(limits=[limit])["id"] for limit in BEST} == BEST


@pytest.mark.parametrize("limit", ["ribbed!=true", "ribbed==FALSE", "bolt==8,10", "bolt!=6,7"])
def test_a_table_knows_those_spellings_too(limit):
    Path("t.csv").write_text("id,f,ribbed,bolt\n1,0,1,6.0\n2,1,0,8.00\n")
    assert pick("t.csv", objectives=["f"], limits=[limit]).designs[0]["id"] == "2"


@pytest.mark.parametrize(
    ("limit", "left"),
    [("price==dear", "range from 10.1 to 30.1"), ("rib==no", "have 0.5, 0.7, no value")],
)
def test_a_limit_that_none_meets_says_what_there_is(limit, left):
    with pytest.raises(InputError, match=f"those left {left}$"):
        pick("o", limits=[limit])


def test_view_refuses_to_change_a_runs_objectives_and_shows_a_run_once():
    with pytest.raises(InputError, match="a run knows its objectives"):
        viewed("o", "--maximise", "f")
    assert str(Path("o/view.html")) in called(inspecting.view, "o", "o")


@pytest.mark.slow
def test_the_page_takes_the_same_limits(visit):
    page = visit(viewed("o"))
    for limit, best in BEST.items():
        page.fill("#limits", limit)
        assert chosen(page) == picked(page)["id"] == str(best), limit
        assert "id==" not in page.inner_text("#command"), limit
    page.fill("#limits", "price!=dear")
    assert "holds numbers" in page.inner_text("#limit-error")


@pytest.mark.slow
def test_the_command_for_a_table_gives_the_pages_design_too(visit):
    Path("t.csv").write_text("id,f,ribbed\n1,0,1\n2,1,0\n")
    page = visit(viewed("t.csv", "--objectives", "f"))
    page.fill("#limits", "ribbed!=true")
    assert chosen(page) == picked(page)["id"] == "2"
