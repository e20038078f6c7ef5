"""A table's caption says enough to compare its numbers with another paper's."""

import numpy as np
import pytest

from pisa_assessment import Run, compare
from pisa_assessment.report.journal import journal_table

FRONT = np.array([[0.3, 0.9], [0.7, 0.1]])


def caption(maximise=False, **options):
    runs = [
        Run(name, FRONT * factor, problem, maximise=[maximise] * 2)
        for problem in "pqr"
        for name, factor in (("a", 1), ("b", 1.1))
    ]
    return journal_table(compare(runs, **options)).caption


@pytest.mark.parametrize(
    ("options", "point"),
    [
        ({}, "1.1 in every objective"),
        ({"bounds": "none", "reference_point": [2, 3]}, "(2, 3)"),
        ({"bounds": "none", "reference_point": [0], "maximise": True}, "0 in every objective"),
        (
            {"bounds": "none", "reference_point": {"p": [2], "q": [2, 3], "r": [2]}},
            "2 in every objective on p, r; (2, 3) on q",
        ),
    ],
)
def test_a_hypervolume_comes_with_its_reference_point(options, point):
    assert f"The reference point is {point}." in caption(**options)


def test_other_indicators_have_no_reference_point():
    assert "reference point" not in caption(indicator="igd")
