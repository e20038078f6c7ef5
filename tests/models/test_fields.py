"""What is written for a program is short enough for it, and is the design that is logged."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import log_of, text_of
from pisa_emo import Choice, Command, InputError, Integer, PisaError, Real, Vector, resume, run
from pisa_models.simulators.fields import Field, fit
from small_models import line, small


@given(st.floats(-1e99, 1e99).filter(lambda x: x == 0 or abs(x) > 1e-99), st.integers(8, 24))
def test_a_real_fits_has_a_point_and_is_as_near_as_any_that_fits(value, width):
    text = fit(value, width)
    assert len(text) <= width and re.fullmatch(r"-?\d+\.\d+(e[-+]?\d+)?", text)
    assert float(fit(float(text), width)) == float(text)
    naive = (f"{value:.{digits}e}" for digits in range(1, 18))
    assert all(abs(float(text) - value) <= abs(float(t) - value) for t in naive if len(t) <= width)


@pytest.mark.parametrize(
    ("spec", "value", "text"),
    [
        ("", 1e-5, "1.0e-05"),
        ("", 7.123456789012345e-05, "7.12345678901e-5"),
        ("", 3.0, "3.0"),
        ("8", 0.123456789, "0.123457"),
        ("8", -123456789.0, "-1.235e8"),
        ("<10", 2.5, "2.5       "),
        ("+8", 1 / 3, "+0.33333"),
        ("3", 0.12345, "0.12345"),
        ("8", 12, "      12"),
        (".1%", 0.12345, "12.3%"),
        (".2f", [1.0, 2.0], "1.00 2.00"),
    ],
)
def test_formats(spec, value, text):
    assert Field(spec).write(value) == text


def echoing(template, variables, **options):
    Path("deck.tpl").write_text(f"{template}\na = 1\nb = 2\n")
    return line(Command("cat deck", template="deck.tpl", keep=True, **options), variables=variables)


def written(record):
    return text_of(f"o/work/{record['number']:06}/deck").splitlines()[0]


@pytest.mark.parametrize(
    ("template", "options", "longest"),
    [("{x}", {}, 16), ("{x}", {"width": 10}, 10), ("{x:8}", {}, 8), ("{x} {x:.2e}", {}, 16)],
)
@pytest.mark.parametrize(
    "variable", [Real(1.23456789012345e-5, 2e-4), Real(-1e9, -1e-3), Choice([1e-5 / 3, 2e-7 / 3])]
)
def test_the_logged_design_is_the_one_written(template, options, longest, variable):
    small(echoing(template, {"x": variable}, **options), alpha=4, generations=1, out="o")
    for record in log_of("o"):
        variable.encode(record["design"]["x"]) if isinstance(variable, Real) else None
        for text in written(record).split():
            assert float(text) == record["design"]["x"] and len(text) <= longest and "." in text


def test_designs_that_are_written_alike_are_paid_for_once_and_stay_in_range():
    result = small(echoing("{x:.1f}", {"x": (0.04, 0.58)}), alpha=30, out="o")
    assert sorted(r["design"]["x"] for r in log_of("o")) == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert result.evaluations == resume("o", echoing("{x:.1f}", {"x": (0.04, 0.58)})).evaluations


def test_elements_of_a_vector_have_their_own_formats():
    problem = echoing("{w[0]:.1f} {w[1]:8}", {"w": Vector((0, 1), 2)})
    small(problem, alpha=4, generations=1, out="o")
    assert all(list(map(float, written(r).split())) == r["design"]["w"] for r in log_of("o"))
    assert all(r["design"]["w"][1] != round(r["design"]["w"][1], 1) for r in log_of("o"))


def test_a_log_with_all_digits_is_replayed_and_shown_as_it_is():
    def problem(width):
        return line(Command("echo a={x} b=-{x}", width=width), variables={"x": (1, 2)})

    first = small(problem(30), generations=2, out="o")
    again = resume("o", problem(16), same_model=True)
    assert again.designs == first.designs and not again.notes and len(log_of("o")) <= 20


@pytest.mark.parametrize(
    ("template", "variable", "message"),
    [
        ("{x:.2f}", Real(1e-5, 2e-4), "'x': its format can write no number"),
        ("{x:d}", Real(0, 1), r"'x': \{x:d\}"),
        ("{x:999999999}", Real(0, 1), "this is no format"),
        ("{x[2]}", Vector((0, 1), 2), "no such element"),
    ],
)
def test_a_format_that_cannot_work_is_refused_at_once(template, variable, message):
    with pytest.raises(InputError, match=message):
        echoing(template, {"x": variable})


def test_a_value_never_runs_into_the_next_column():
    problem = echoing("{x:5.2f}{n:3}", {"x": (0, 1000), "n": Integer(1, 2)})
    with pytest.raises(PisaError, match="does not fit into 5 columns"):
        run("nsga2", problem, alpha=1, generations=1)
