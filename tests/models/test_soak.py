"""A slice of the soak benchmark."""

import sys

import pytest

from helpers import ROOT, command


@pytest.mark.slow
def test_twelve_runs_under_faults():
    output = command(sys.executable, ROOT / "benchmarks/soak.py", 12, "--at-once", 4)
    assert {"runs: 12", "with cases: 6", "with fidelities: 5"} <= set(output.splitlines())
