"""A study that is stopped halfway through making its changed runs again."""

from pathlib import Path

import pytest

from pisa_assessment import compare, load
from pisa_emo.study.file import read_study
from pisa_emo.study.running import Rerun, run_study


def study_with(k, on_done=lambda ended, failed: None):
    Path("s.toml").write_text(
        f'selectors = [{{ selector = "spea2", options = {{ k = {k} }} }}]\n'
        'variators = ["zdt1"]\nseeds = 3\ngenerations = 2\nalpha = 8\n'
    )
    run_study(read_study(Path("s.toml")), Path("o"), 0, None, Rerun(changed=True), on_done)


def interrupt(ended, failed):
    raise KeyboardInterrupt


def test_old_and_new_runs_are_not_mixed_without_a_word():
    study_with(k=1)
    with pytest.raises(KeyboardInterrupt):
        study_with(k=5, on_done=interrupt)
    assert "runs from before an edit may count" in " ".join(compare(load(["o"])).notes)
    study_with(k=5)
    assert not compare(load(["o"])).notes
