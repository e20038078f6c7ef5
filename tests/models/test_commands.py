"""External programs as evaluators."""

import os
from pathlib import Path

import psutil
import pytest

from helpers import is_gone, rows_of, script, text_of, wait_for
from pisa_emo import Choice, Command, PisaError, run
from small_models import line, small

SQUARES = 'awk -v x="$x" \'BEGIN { printf "a=%.17g b=%.17g\\n", x*x, (x-2)*(x-2) }\''


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "words", "options"),
    [
        (f"x=$1; {SQUARES}", "./model", {}),
        (f"x=${{1#--x=}}; {SQUARES}", "sh model --x={x}", {}),
        (f'. "$1"; {SQUARES}', "./model ./deck", {"template": "deck.template"}),
        (f"x=$(tr -dc 0-9.e-); {SQUARES}", "./model", {"input": "json"}),
        (
            f". ./deck; {SQUARES} > result",
            "./model",
            {"template": "deck.template", "output": "result"},
        ),
        (
            f"x=$1; {SQUARES}",
            "{dir}/model {x} | tr ab AZ",
            {"shell": True, "patterns": {"b": r"Z=(\S+)"}},
        ),
    ],
)
def test_the_ways_to_talk_to_a_command(body, words, options):
    script("model", f"#!/bin/sh\n{body}\n")
    Path("deck").write_text("x=0 # left from a manual test\n")
    Path("deck.template").write_text("# {braces} stay\nx={x}\n")
    found = small(line(Command(words, **options)), out="o").objectives
    assert found == pytest.approx(small(line()).objectives) and not os.listdir("o/work")


@pytest.mark.parametrize("shell", [False, True])
def test_users_text_stays_text(shell):
    script("model", '#!/bin/sh\necho "a=${#1} b=$#"\n')
    options = ["=x; touch pwned", "$(touch pwned) {x} '"]
    command = Command("{dir}/model {kind}", shell=shell, keep=True)
    run("semo", line(command, variables={"kind": Choice(options)}), alpha=8, out="o")
    rows = rows_of("o/evaluations.csv")
    assert {(row["kind"], row["a"], row["b"]) for row in rows} == {
        ("'" + options[0], "15.0", "1.0"),
        (options[1], "20.0", "1.0"),
    }
    assert not list(Path().rglob("pwned"))


def test_a_time_out_ends_the_whole_process_tree():
    escape = "python -c 'import os, time; os.setsid(); time.sleep(99)'"
    script(
        "model",
        f"#!/bin/sh\necho working; sleep 99 & echo $! >pids; {escape} & echo $! >>pids; wait\n",
    )
    with pytest.raises(PisaError, match="timed out after 1 s\nworking"):
        small(line(Command("./model"), timeout=1), alpha=1, out="o")
    pids = [int(word) for word in text_of("o/work/000001/pids").split()]
    assert len(pids) == 2
    wait_for(lambda: all(is_gone(p) for p in psutil.process_iter() if p.pid in pids), 10)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("sh case/run", {"files": ["case"], "template": "case/deck.tpl"}),
        ("case/run", {"files": ["case/run"], "template": "case/deck.tpl"}),
        ("./all", {"template": "all.tpl"}),
    ],
)
def test_a_command_works_on_its_own_copy_of_a_case(words, options):
    Path("case").mkdir()
    script("case/run", f'#!/bin/sh\ncd "${{0%/*}}"; . ./deck; touch litter; {SQUARES}\n')
    Path("case/deck").write_text("x=0\n")
    Path("case/deck.tpl").write_text("x={x}\n")
    Path("all.tpl").write_text(f"#!/bin/sh\nx={{x}}; {SQUARES}\n")
    found = small(line(Command(words, **options)), workers=2).objectives
    assert found == pytest.approx(small(line()).objectives) and not Path("case/litter").exists()


def test_a_copied_old_result_is_no_answer():
    Path("case").mkdir()
    Path("case/result").write_text("a = 1\nb = 1\n")
    with pytest.raises(PisaError, match="did not write case/result"):
        small(line(Command("true", files=["case"], output="case/result")))


def test_a_run_is_not_copied_into_itself():
    with pytest.raises(PisaError, match="choose an --out elsewhere"):
        small(line(Command("true", files=["."])), out="o")
