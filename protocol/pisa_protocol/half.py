"""One role's way through the table of states. No I/O: messages go in, and moves come out."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pisa_protocol import states
from pisa_protocol.config import Config
from pisa_protocol.ledger import Message
from pisa_protocol.roles import Batch, Ints, Role, Selection, Selector, Variator
from pisa_protocol.states import TURNS


class Move(NamedTuple):
    """The next state, and the message to write before it."""

    then: int
    message: Message | None = None


class Half:
    """Holds a role's run, and calls its selector or variator as each state asks."""

    def __init__(self, role: Role, build: Callable[[Config], Selector | Variator]) -> None:
        self.role, self._build = role, build
        #: The sizes of the run in progress, if there is one.
        self.config: Config | None = None
        self._actor: Any = None

    def objection(self, state: int) -> str | None:
        """Why one of our states cannot be acted on now, if so."""
        if state == states.CREATE and self.config:
            return (
                "went back to 0 during the run; is a second variator running on this base? "
                "To start again, write 8"
            )
        if state == states.VARY and not self.config:
            return "holds 2 after a reset; write 0 to start a run"
        if state == states.SELECT and not self.config:
            return "holds 3, so the run began without us; start both halves again"
        return None

    def act(self, state: int, message: Message | None, config: Config | None) -> Move:
        """Take a turn. `message` is what its row reads; `config` matters in states 0 and 1."""
        then = TURNS[state].then
        if state > states.SELECT:
            self.end_run(message.archive if isinstance(message, Selection) else None)
            return Move(then)
        if state <= states.SELECT_FIRST:
            assert config is not None
            self._actor, self.config = self._build(config), config
        if message is None:
            return Move(then, self._actor.initial())
        if isinstance(message, Batch):
            return Move(then, Selection(*self._actor.select(*message)))
        offspring = self._actor.vary(*message)
        return Move(states.STOP_VARIATOR) if offspring is None else Move(then, offspring)

    def meanwhile(self) -> None:
        """During the partner's turn: let a variator with a `tend` method look after its workers."""
        if self.role == "variator" and hasattr(self._actor, "tend"):
            self._actor.tend()

    def end_run(self, archive: Ints | None = None) -> None:
        """Forget the run; a variator writes its output first."""
        actor, self._actor, self.config = self._actor, None, None
        if actor is not None and self.role == "variator":
            actor.close(archive)
