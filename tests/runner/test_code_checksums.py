"""Which edits of code a stored run notices."""

from pathlib import Path

import pytest

from pisa_emo.plan.planning import make_plan
from pisa_emo.store import code
from pisa_emo.study.file import read_study

SELECTOR = """
from pisa_selectors.parts.pool import selector_module
from pisa_selectors.spea2 import Spea2
class Mine(Spea2):
    pass
SELECTOR = selector_module("mine", "as SPEA2", Mine)
"""


def plan_of(selector):
    Path("s.toml").write_text(f'selectors = ["{selector}"]\nvariators = ["zdt1"]\nseeds = 1\n')
    return make_plan(read_study(Path("s.toml")).cells[0].request)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@pytest.mark.parametrize(
    ("imports", "others", "edited"),
    [
        ("import lib", {"lib/__init__.py": "from lib.core import k"}, "lib/core.py"),
        ("from lib.core import k", {"lib/core.py": "k = 1"}, "lib/__init__.py"),
        ("import lib.core", {"lib/core.py": "import constants"}, "constants.py"),
        ("from lib import (\n        a,\n        b,\n    )", {"lib/a.py": ""}, "lib/b.py"),
        ("import lib.sub.core", {"lib/sub/core.py": "from ..base import k"}, "lib/base.py"),
        ("from lib import *", {"lib/__init__.py": "from . import core"}, "lib/core.py"),
    ],
)
def test_an_edit_within_an_imported_package_is_noticed(imports, others, edited):
    write("mine.py", f"if False:\n    {imports}\n{SELECTOR}")
    for name, text in (others | {edited: "k = 1"}).items():
        write(name, text)
    plan = plan_of("mine.py")
    before = code.users_code(plan)
    write("lib/unused.py", "k = 2")
    assert code.users_code(plan) == before
    write(edited, "k = 2")
    assert code.users_code(plan) != before


def test_a_selector_file_rests_on_the_selector_of_ours_that_it_extends(monkeypatch):
    write("mine.py", SELECTOR)
    plan, checksums = plan_of("mine.py"), set()
    for release in ("old", "new"):
        write(f"{release}/spea2.py", f"# {release}")
        monkeypatch.setattr(code, "_SELECTORS", Path(release).absolute())
        checksums.add(code.our_code(plan))
    assert len(checksums) == 2
