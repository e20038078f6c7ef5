"""Programs written against a release keep working."""

import sys

from helpers import ROOT, command


def test_a_program_that_uses_each_released_import():
    output = command(sys.executable, "-W", "error", ROOT / "tests/released/program.py")
    assert output.startswith("pisa-emo, version") and len(output.splitlines()) == 1


def test_both_names_run_as_modules():
    for name in ("pisa_emo", "pisa_runner"):
        assert "spea2" in command(sys.executable, "-m", name, "list")
