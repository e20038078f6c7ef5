"""The twelve states.

The halves take turns: the number in the state file says whose turn it is, and the half that
acts ends its turn by writing the next number. 0 to 3 optimise, 4 to 7 stop, 8 to 11 reset.
A person or a monitor may write 4, 6, 8 or 10 at any moment; the half addressed obeys, and the
other follows it.
"""

from typing import NamedTuple

from pisa_protocol.modules import Role

CREATE, SELECT_FIRST, VARY, SELECT = 0, 1, 2, 3
STOP_VARIATOR, VARIATOR_STOPPED, STOP_SELECTOR, SELECTOR_STOPPED = 4, 5, 6, 7
RESET_VARIATOR, VARIATOR_RESET, RESET_SELECTOR, SELECTOR_RESET = 8, 9, 10, 11


class Turn(NamedTuple):
    """Who acts in a state, and what it writes afterwards."""

    role: Role
    then: int


TURNS = {
    CREATE: Turn("variator", SELECT_FIRST),
    SELECT_FIRST: Turn("selector", VARY),
    VARY: Turn("variator", SELECT),  # or STOP_VARIATOR when it is finished
    SELECT: Turn("selector", VARY),
    STOP_VARIATOR: Turn("variator", VARIATOR_STOPPED),
    VARIATOR_STOPPED: Turn("selector", STOP_SELECTOR),
    STOP_SELECTOR: Turn("selector", SELECTOR_STOPPED),
    SELECTOR_STOPPED: Turn("variator", STOP_VARIATOR),
    RESET_VARIATOR: Turn("variator", VARIATOR_RESET),
    VARIATOR_RESET: Turn("selector", RESET_SELECTOR),
    RESET_SELECTOR: Turn("selector", SELECTOR_RESET),
    SELECTOR_RESET: Turn("variator", CREATE),
}
STOP: dict[Role, int] = {"variator": STOP_VARIATOR, "selector": STOP_SELECTOR}
RESET: dict[Role, int] = {"variator": RESET_VARIATOR, "selector": RESET_SELECTOR}
PARTNER: dict[Role, Role] = {"variator": "selector", "selector": "variator"}
