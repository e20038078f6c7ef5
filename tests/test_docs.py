"""The manual's examples run, its links lead somewhere, and its reference is current."""

import re
import runpy
import sys

import pytest

from helpers import ROOT, command

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/**/*.md")])


def blocks(page):
    return re.findall(
        r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_examples_run(page):
    for language, code in blocks(page):
        command(*(("sh", "-ec") if language == "sh" else (sys.executable, "-c")), code)


def test_links():
    for page in PAGES:
        for path, anchor in re.findall(
            r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            target = page.parent / (path or page.name)
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
                ], (page.name, anchor)


def test_the_parameter_reference_is_current():
    assert runpy.run_path(ROOT / "docs/make_reference.py")["page"]() == (
        ROOT / "docs/parameters.md"
    ).read_text("utf-8")
