"""A slice of the soak benchmark."""

import sys

import pytest

from helpers import ROOT, command


@pytest.mark.slow
def test_twelve_runs_under_faults():
    assert "runs: 12" in command(sys.executable, ROOT / "benchmarks/soak.py", 12, "--at-once", 4)
