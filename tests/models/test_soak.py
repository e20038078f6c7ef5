"""A slice of the soak benchmark."""

import sys

import pytest

from helpers import ROOT, command


@pytest.mark.slow
def test_a_run_of_each_kind_under_faults():
    output = command(sys.executable, ROOT / "benchmarks/soak.py", 5, "--at-once", 3)
    assert {"runs: 5", "with cases: 2", "with fidelities: 2"} <= set(output.splitlines())
