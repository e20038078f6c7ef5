"""`pisa run --remote-selector` and `pisa join`, also over two FUSE mounts of one folder."""

import os

import pytest

from helpers import family_of, finish, pisa, pisa_run, script, text_of, wait_for, wait_for_turns
from pisa_emo import run

RUN = "pisa", "run", "spea2", "zdt1", "--remote-selector", "--no-plot"


def assert_same_as_local(spawn, here, there, join_first, generations):
    run("spea2", "zdt1", generations=generations, out="local")
    commands = [(*RUN, "--generations", generations, "--out", here), ("pisa", "join", there)]
    first = spawn(*commands[join_first])
    first.stdout.readline()
    second = spawn(*commands[not join_first])
    finish(first), finish(second)
    assert text_of(f"{here}/front.csv") == text_of("local/front.csv")


@pytest.mark.parametrize("join_first", [False, True])
def test_either_order_under_two_names(spawn, join_first):
    os.mkdir("export"), os.symlink("export", "mounted")
    if not os.path.isdir("mounted"):
        pytest.skip("Wine makes no symbolic links")
    assert_same_as_local(spawn, "export/run", "mounted/run", join_first, 20)


@pytest.mark.slow
@pytest.mark.parametrize("join_first", [False, True])
def test_over_two_fuse_mounts(spawn, mount, join_first):
    assert_same_as_local(spawn, mount("a") + "/run", mount("b") + "/run", join_first, 6)


def test_a_read_only_folder(mount):
    assert "read-only" in pisa_run("spea2", "zdt1", "--out", mount("a", "-r") + "/run", status=1)


@pytest.mark.parametrize("victim", [0, 1])
def test_a_death_is_noticed_on_the_other_machine(spawn, victim):
    both = spawn(*RUN, "--generations", 10**9, "--out", "o"), spawn("pisa", "join", "o")
    wait_for_turns(5, "o/PISA_")
    both[victim].kill()
    assert "has died" in finish(both[not victim], 1)


def test_joining_with_a_foreign_selector(spawn, c_selector):
    main = spawn(
        "pisa",
        "run",
        "./theirs",
        "zdt1",
        "--remote-selector",
        "--no-plot",
        "--generations",
        5,
        "--out",
        "o",
    )
    assert "name its command" in pisa("join", "o", status=2)
    pisa("join", "o", c_selector)
    assert "5 generations" in finish(main)


def test_a_joined_foreign_selector_that_dies_ends_the_run(spawn):
    main = spawn("pisa", "run", "./theirs", "zdt1", "--remote-selector", "--no-plot", "--out", "o")
    wait_for(lambda: text_of("o/PISA_sta").strip() == "1" and family_of(main))
    pisa("join", "o", script("theirs", "#!/bin/sh\necho oops; exit 1\n"), status=1)
    assert "oops" in finish(main, 1)


def test_join_can_give_up():
    assert "no run with --remote-selector began" in pisa("join", "nowhere", "--wait", 0.1, status=1)
