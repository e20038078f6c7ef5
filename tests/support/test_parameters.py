"""Parameters as typed attributes."""

import sys
from pathlib import Path

import pytest

from helpers import command
from pisa_support.parameters import Options, declared, integer, real, resolve
from pisa_support.text.settings import as_settings


class Base(Options):
    size = integer("size", 3, "", 1)
    rate = real("a_long_key", None, "")


class Derived(Base):
    size = integer("size", 5, "", 1)


def test_a_subclass_inherits_and_overrides():
    options = Derived(resolve(declared(Derived), as_settings({"a_long_key": 0.5}, "test")))
    assert (options.size, options.rate, list(options.values)) == (5, 0.5, ["size", "a_long_key"])
    assert Base.size.get({}) == 3


def test_mypy_checks_names_and_types():
    pytest.importorskip("mypy")
    Path("uses.py").write_text(
        "from pisa_support.parameters import Options, integer\n"
        "class Mine(Options):\n"
        "    k = integer('k', None, '', 1)\n"
        "Mine({}).k + 1\n"
        "Mine({}).kk\n"
    )
    output = command(sys.executable, "-m", "mypy", "uses.py", status=1)
    assert '("None" and "int")' in output and 'no attribute "kk"' in output
