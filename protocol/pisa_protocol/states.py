"""The twelve states, and the one table that both roles follow.

Theory of operation
-------------------
Two programs share a state file and four data files. The state says whose turn it is. The half
whose turn it is reads the data files that its row of `TURNS` names and overwrites them with 0,
does its work, writes its own data files, and last of all writes the next state.

          0 --> 1 --> 2 <-> 3        optimise: the variator acts in 0 and 2, the selector in 1 and 3
          4 --> 5 --> 6 --> 7 --> 4  stop: each half exits after its own step, 4 or 6
    8 --> 9 --> 10 -> 11 -> 0        reset, for another run

A variator that is finished answers 2 with 4. A person or a monitor may write 4, 6, 8 or 10 at
any moment; the half addressed obeys, and the other follows it.

The core does no I/O. `wire` turns messages into bytes and back, `ledger` checks them against the
IDs that are alive, and `half` takes one role through this table. Around it, `channel` moves the
bytes and waits, and `serving` decides whether a state that it reads can be believed.
"""

from typing import NamedTuple

from pisa_protocol.roles import Role

CREATE, SELECT_FIRST, VARY, SELECT = 0, 1, 2, 3
STOP_VARIATOR, VARIATOR_STOPPED, STOP_SELECTOR, SELECTOR_STOPPED = 4, 5, 6, 7
RESET_VARIATOR, VARIATOR_RESET, RESET_SELECTOR, SELECTOR_RESET = 8, 9, 10, 11

#: The files that carry one message.
Files = tuple[str, ...]
INI, VAR, SELECTION = ("ini",), ("var",), ("arc", "sel")
DATA_FILES = (*INI, *VAR, *SELECTION)


class Turn(NamedTuple):
    """Who acts in a state, the state that follows, and the messages that are read and written."""

    role: Role
    then: int
    reads: Files = ()
    writes: Files = ()


# Every state past SELECT ends the run. The variator then reads a last selection if there is one.
TURNS = {
    CREATE: Turn("variator", SELECT_FIRST, writes=INI),
    SELECT_FIRST: Turn("selector", VARY, INI, SELECTION),
    VARY: Turn("variator", SELECT, SELECTION, VAR),
    SELECT: Turn("selector", VARY, VAR, SELECTION),
    STOP_VARIATOR: Turn("variator", VARIATOR_STOPPED, SELECTION),
    VARIATOR_STOPPED: Turn("selector", STOP_SELECTOR),
    STOP_SELECTOR: Turn("selector", SELECTOR_STOPPED),
    SELECTOR_STOPPED: Turn("variator", STOP_VARIATOR, SELECTION),
    RESET_VARIATOR: Turn("variator", VARIATOR_RESET, SELECTION),
    VARIATOR_RESET: Turn("selector", RESET_SELECTOR),
    RESET_SELECTOR: Turn("selector", SELECTOR_RESET),
    SELECTOR_RESET: Turn("variator", CREATE, SELECTION),
}
STOP: dict[Role, int] = {"variator": STOP_VARIATOR, "selector": STOP_SELECTOR}
STOPPED = {role: TURNS[state].then for role, state in STOP.items()}
RESET: dict[Role, int] = {"variator": RESET_VARIATOR, "selector": RESET_SELECTOR}
PARTNER: dict[Role, Role] = {"variator": "selector", "selector": "variator"}
