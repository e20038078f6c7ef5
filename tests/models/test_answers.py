"""Finding the outputs in what a simulator prints."""

import pytest

from pisa_models.simulators.answers import read_answer


@pytest.mark.parametrize(
    "text",
    [
        "iteration 1: A = 9\nA = 1.0D+03 kg\nba = 5\nb [m] ...: -2.5\ndone in 3 s",
        'starting\n{"a": 1}\n{\n "a": 1000, "b": -2.5\n}\nbye',
        "a 1000.\r\n\x1b[32mb\x1b[0m -0.25+001\r\n",
        "step,b,a\n1,0,0\n2,-2.5,1000\ndone",
        "initial a = 3\na = 1000, b = -2.5\nA = 7",
        "a = 3\nfinal a = 1000.\nb=-2.5;",
        "step a b\n1 5 5\n\nWarning: step cut\n2 1000 -2.5 converged\nElapsed 12.5 s",
        "step a b\n---- - -\n1 1000 -2.5\n\nnode u v w\n1 2 3 4\n7 8 9",
        "step a b\n1 1000 9\nfinal b = -2.5",
        "b = 9\nstep a b\n1 1000 -2.5\nstep a b",
        'material,a,b\n"steel","1000","-2.5"',
        '{"history": [{"a": 1, "b": 1}, {"a": 1000, "b": -2.5}]}',
        "step 1 of 2\n1e3, -2.5\nfinished",
    ],
)
def test_answers_amid_chatter(text):
    answer = read_answer(text, ["a", "b"], [], {})
    assert (answer["a"], answer["b"]) == (1000, -2.5)


@pytest.mark.parametrize(
    "last",
    [
        "NaN",
        "*******",
        "1,5",
        "-Infinity",
        "ERROR",
        "1.#INF",
        "1 234.5",
        "2 E+03",
        "4.7k",
        "3 x 10^8",
        "1.5 2.5",
    ],
)
def test_a_broken_last_value_is_not_replaced_by_an_earlier_one(last):
    assert read_answer(f"a = 1\na = {last}\n", ["a"], [], {}) == {"a": last}


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"a = 1\nb = 120\n{other} = 250"
            for other in ("allowable b", "allowable \t b", "max. b", "element 17 b")
        ),
        *(
            f"step a b\n1 5 5\n{row}\ndone"
            for row in ("2 1 1.#QNAN", "2,12.5,", "2 1.2E+01-3.0E+02", "2")
        ),
        "step a b\n1 5 5\nallowable b = 250",
        "a b\n1 2\n\ncpu wall\n0.8 0.9",
        '{"results": {"a": 1, "b": 2}, "limits": {"b": 3}}',
        "a = 1\nb = 1\u00a0300",
    ],
)
def test_in_doubt_there_is_no_number(text):
    assert isinstance(read_answer(text, ["a", "b"], [], {})["b"], str)
