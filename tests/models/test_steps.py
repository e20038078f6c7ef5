"""Commands as they are: steps, statuses, failure patterns, and `pisa try`."""

import json
import os
from pathlib import Path

import pytest

from helpers import log_of, need_sh, pisa, pisa_run, script, text_of
from pisa_emo import Choice, Command, InputError, PisaError, Vector
from pisa_models.problem.files import load_problem
from pisa_models.simulators import steps, streams
from small_models import line, small


def once(problem, **options):
    return small(problem, **{"alpha": 1, "generations": 1} | options).designs[0]


def test_steps_templates_stdin_environment_and_a_file_for_each_output():
    need_sh()
    Path("shape.tpl").write_text("a = {x}\n")
    Path("keys.tpl").write_text("b = {x}\n")
    command = Command(
        steps=[
            "cp shape mesh",
            {"command": 'cat mesh - > solved; printf "c = $SIZE"', "shell": True, "stdin": "keys"},
            ["sh", "-c", "echo d = 4; exit 3"],
        ],
        template=["shape.tpl", "keys.tpl"],
        env={"SIZE": "{x}"},
        accept=[0, 3],
        outputs={"a": {"file": "mesh"}, "b": {"file": "solved"}, "c": {}, "d": {}},
    )
    x = once(line(command), out="o")["x"]
    assert log_of("o")[0]["outputs"] == {"a": x, "b": x, "c": x, "d": 4}


def test_a_left_over_of_a_run_by_hand_is_neither_read_nor_shared():
    need_sh()
    Path("shape.tpl").write_text("a = {x}\nb = 1\n")
    Path("mesh").write_text("a = 99\nb = 99\n")
    os.utime("mesh", (0, 0))
    implicit = Command(steps=["sh -c 'cp shape mesh'", "cat mesh"], template="shape.tpl")
    assert once(line(implicit))["b"] == 1
    with pytest.raises(PisaError, match=r"step 1 wrote to .*mesh, which all evaluations share"):
        once(line(Command(steps=["cp shape mesh", "cat mesh"], template="shape.tpl")))


@pytest.mark.parametrize(
    ("body", "options", "reason"),
    [
        ("echo a=1 b=2; exit 4", {}, r"status 4\. It gave every output.*accept = \[0, 4\]"),
        ("echo 0 errors; echo '*ERROR: bad card'; exit 1", {}, r'and said "\*ERROR: bad card"\n'),
        ("echo no licence >&2; exit 1", {}, 'status 1, and said "no licence"'),
        ("echo a=1 b=2; echo it DIVERGED", {"fail_on": "DIVERGED"}, '"it DIVERGED", which matches'),
        (
            "echo a=1; echo Error: no plot >&2; echo Error: b is out of range >&2",
            {},
            "no value for 'b'; the program said \"Error: b is out of range\"",
        ),
        (
            "echo Error: no mesh",
            {"output": "r"},
            'did not write r; the program said "Error: no mesh',
        ),
        ("echo a=1; echo b=1,5", {}, r"decimal point \(stdout.txt, line 2: b=1,5\)"),
    ],
)
def test_a_failure_quotes_the_program(body, options, reason):
    with pytest.raises(PisaError, match=reason):
        once(line(Command(script("model", f"#!/bin/sh\n{body}\n"), **options)))


def test_a_failed_step_is_named_and_ends_the_evaluation():
    with pytest.raises(PisaError, match=r"step 2 \(false(\.bat)?\) exited with status 1"):
        once(line(Command(steps=["echo {x}", "false", "touch later"])), out="o")
    assert not Path("o/work/000001/later").exists()


def test_values_stay_text_in_steps_and_the_environment():
    need_sh()
    text = "$(touch made); {x} `touch made`"
    command = Command(
        steps=[{"command": 'printf %s "$KIND" {kind} > seen', "shell": True}, "echo a=1 b=2"],
        env={"KIND": "{kind}", "X": "{x}"},
        keep=True,
    )
    once(line(command, variables={"x": (0, 1), "kind": Choice([text])}), out="o")
    assert text_of("o/work/000001/seen") == text * 2 and not list(Path().rglob("made"))


@pytest.mark.parametrize("words", ["./model", "./model {w}"])
def test_a_vector_is_an_argument_for_each_element(words):
    script("model", '#!/bin/sh\necho "a=$# b=$3"\n')
    found = once(line(Command(words), variables={"w": Vector((0, 1), 3)}))
    assert (found["a"], found["b"]) == (3, found["w"][2])


def test_too_much_output_is_refused(monkeypatch):
    need_sh()
    monkeypatch.setattr(steps, "MOST_PRINTED", 1 << 20)
    with pytest.raises(PisaError, match="more than the limit of 1 MiB"):
        once(line(Command("yes", input="json")))
    huge = f"truncate -s {streams.WHOLE_BYTES + 1} r # {{x}}"
    with pytest.raises(PisaError, match="read at most 64"):
        once(line(Command(huge, shell=True, output="r", outputs={"a": {"take": "max"}})))


def test_an_ambiguity_stops_the_run_at_its_first_evaluation():
    script("model", f"#!/bin/sh\necho >> {Path('calls').absolute()}; echo a=1 b=2; echo max b=3\n")
    with pytest.raises(InputError, match=r"'b' is ambiguous.*\[outputs\]"):
        small(line(Command("./model"), retries=2), out="o")
    assert text_of("calls") == "\n" and not log_of("o")


PROBLEM = """\
[variables]
x = [0, 10]
kind = { options = ["plain", "ribbed"] }
rib = { low = 1, high = 2, when = { kind = "ribbed" } }
[derived]
twice = "2 * x"
[objectives]
a = "min"
b = "min"
[constraints]
twice = "<= 16"
[evaluator]
command = "cat deck"
template = "deck.tpl"
"""


def write_problem(more="", deck="b = {twice}\n"):
    Path("p.toml").write_text(PROBLEM + more)
    Path("deck.tpl").write_text("title\n{kind} {rib}\na = 9\na = {x}\n" + deck)


@pytest.mark.slow
def test_try_shows_where_each_value_came_from():
    write_problem()
    shown = pisa("try", "p.toml", "x=2.5")
    for part in (
        "rib = (inactive)",
        "   4  a = 2.5\n",
        "cat deck\n  exited with status 0 after",
        "a = 2.5    minimised\n      from:  stdout.txt, line 4: a = 2.5\n",
        "rule:  by name, as name = value; the last of 2 repeats\n",
        "other: 9, in stdout.txt, line 3: a = 9\n",
        "Feasible",
    ):
        assert part in shown
    assert json.loads(text_of("runs/try-p/design.json"))["rib"] is None
    assert "Not evaluated" in pisa("try", "p.toml", "x=9") and os.listdir("runs") == ["try-p"]
    assert "applies only when kind is ribbed" in pisa("try", "p.toml", "rib=1", status=2)
    assert "not an empty folder" in pisa("try", "p.toml", "--out", "runs", status=2)


def test_a_run_that_stops_points_to_try():
    write_problem(deck="b = 1 kg\nb = 2 lb\n")
    hint = pisa_run("nsga2", "p.toml", status=2).splitlines()[-1].partition(": pisa ")[2]
    assert "other: 1, in stdout.txt, line 5: b = 1 kg" in pisa(*hint.split(), status=2)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('[outputs]\nb = { afer = "B" }', "line 16: 'b': unknown key 'afer'; did you mean 'after'"),
        ('[outputs]\nb = { take = "maximum" }', "line 16: 'b': take is a number"),
        ("[outputs]\nb = { column = 0 }", "a number from 1"),
        ('[outputs]\nb = { file = "../r" }', "inside the evaluation's folder"),
        ('[outputs]\nb = { after = "B", pattern = "(B)" }', "either pattern or after"),
        ('[outputs]\nb = "B"', "say where it is"),
        ('fail_on = "*ERROR"', r"line 15: 'fail_on'.*write \\\* for a star"),
        ("accept = [-1]", "exit statuses from 0 to"),
        ("width = 3", "line 15: 'width'"),
        ('steps = ["true"]', "either a command or steps"),
    ],
)
def test_wrong_keys_name_their_line(more, message):
    write_problem(more)
    with pytest.raises(InputError, match=message):
        load_problem(Path("p.toml"))


def test_each_new_key_makes_another_model():
    prints = set()
    for more in ("", "accept = [0, 1]", "width = 8", 'fail_on = "x"', "[outputs]\nb = {take = 1}"):
        write_problem(more)
        prints.add(load_problem(Path("p.toml")).model.evaluator.fingerprint())
    assert len(prints) == 5
