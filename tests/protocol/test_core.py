"""Both roles wired together in memory: the table of states, with a dict for the files."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pisa_selectors
from pisa_protocol import Config, pair, states, wire
from pisa_protocol.half import Half
from pisa_protocol.ledger import Ledger
from pisa_protocol.states import STOPPED, TURNS
from pisa_variators.catalog import ZDT

CONFIG = Config(6, 4, 3, 2)


class Base:
    def __init__(self, generations=5):
        self.state, self.files, self.runs, self.visited = states.CREATE, {}, [], []
        self.values = ZDT.resolve() | {"maxgen": generations}
        self.halves = {
            "selector": Half("selector", self.selector),
            "variator": Half("variator", self.variator),
        }
        self.ledgers = {role: Ledger() for role in self.halves}

    def selector(self, config):
        module = pisa_selectors.find("nsga2")
        return module.build(config, module.resolve())

    def variator(self, config):
        self.files.clear()
        self.runs.append(ZDT.build(config, self.values))
        return self.runs[-1]

    def step(self):
        turn = TURNS[self.state]
        half, ledger, message = self.halves[turn.role], self.ledgers[turn.role], None
        assert half.objection(self.state) is None
        if turn.reads and turn.reads[0] in self.files:
            message = ledger.parse(turn.reads, [self.files.pop(n) for n in turn.reads], CONFIG)
        move = half.act(self.state, message, CONFIG)
        if move.message:
            assert not set(turn.writes) & set(self.files)
            self.files.update(
                zip(turn.writes, ledger.format(turn.writes, move.message), strict=True)
            )
        self.visited.append(self.state)
        self.state = move.then
        if move.then == STOPPED[turn.role]:
            del self.halves[turn.role]

    def finish(self):
        while self.halves:
            self.step()
        return self


def test_a_whole_run_gives_the_front_of_the_bare_objects():
    base, bare = Base(3).finish(), Base(3)
    pair(bare.selector(CONFIG), bare.variator(CONFIG))
    assert base.visited == [0, 1, 2, 3, 2, 3, 2, 4, 5, 6] and not base.files
    assert base.runs[0].result().designs == bare.runs[0].result().designs


@given(st.integers(0, 9), st.sampled_from([4, 6]))
def test_a_stop_at_any_moment_ends_both(moment, request):
    base = Base(99)
    for _ in range(moment):
        base.step()
    base.state = request
    assert base.finish().visited[moment:] == ([4, 5, 6] if request == 4 else [6, 7, 4])
    assert len(base.runs) == (moment > 0)


@given(st.integers(1, 9), st.sampled_from([8, 10]))
def test_a_reset_at_any_moment_starts_afresh(moment, request):
    base = Base()
    for _ in range(moment):
        base.step()
    base.state = request
    assert base.finish().runs[1].result().designs == Base().finish().runs[0].result().designs


def test_states_that_cannot_be_true_are_objected_to():
    base = Base()
    selector, variator = base.halves.values()
    assert "began without us" in selector.objection(3) and "write 0" in variator.objection(2)
    base.step()
    assert "second variator" in variator.objection(0)


def test_an_id_that_was_dropped_cannot_come_back():
    base = Base()
    for _ in range(5):
        base.step()
    with pytest.raises(wire.Violation, match="ID 99 is unknown"):
        base.ledgers["variator"].parse(
            states.SELECTION, [b"1 99 END", b"4 99 99 99 99 END"], CONFIG
        )
