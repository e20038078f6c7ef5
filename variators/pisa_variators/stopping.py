"""When a run ends."""

import math
import time

from pisa_protocol.config import Config
from pisa_support.errors import InputError
from pisa_support.parameters import Options, Values, declared, integer, real, switch


class Stops(Options):
    maxgen = integer(
        "maxgen",
        None,
        "generations, the initial population being the first; with no limit at all, 250, or "
        "25,000 evaluations' worth when lambda is 1 or 2",
        1,
    )
    evaluations = integer(
        "evaluations", None, "most evaluations; a generation that might not fit is not begun", 1
    )
    time_limit = real(
        "time_limit", None, "seconds after which no new generation begins", above=True
    )
    stagnation = integer(
        "stagnation", None, "stop after so many generations without improvement", 1
    )


LIMITS = declared(Stops)
WHOLE_BUDGET = switch(
    "whole_budget",
    False,
    "cut the last generation short at the budget or the time limit, and fill it up with copies",
)


class Limits:
    """The limits of one run; its clock starts now. A design takes so many `calls` of the budget."""

    def __init__(self, config: Config, values: Values, calls: int = 1) -> None:
        given = Stops(values)
        self.generations, self.evaluations = given.maxgen, given.evaluations
        self._seconds, self._stagnation = given.time_limit, given.stagnation
        self._config, self._started = config, time.monotonic()
        #: Set to end the run as a limit would; says why.
        self.stopped: str | None = None
        self._cuts = WHOLE_BUDGET.get(values)
        self.calls = calls
        self._least_generation = calls * (1 if self._cuts else config.lambda_)
        if all(limit.get(values) is None for limit in LIMITS):
            steady = config.lambda_ <= 2
            self.generations = (
                1 + max(25_000 - config.alpha, 0) // config.lambda_ if steady else 250
            )
        if self.evaluations is not None and self.evaluations < calls:
            raise InputError(
                f"each case takes one of the evaluations, so a design needs {calls}; raise the "
                "budget"
            )
        least = config.alpha * (1 if self._cuts else calls)
        if self.evaluations is not None and self.evaluations < least:
            each = f", in {calls} cases each" * (calls > 1)
            raise InputError(
                f"{self.evaluations} evaluations cannot pay for an initial population of "
                f"{config.alpha}{each}; raise the budget, lower alpha, or let `auto` be the "
                "selector"
            )

    def planned_generations(self) -> int | None:
        """The run's length if every offspring is paid for; None if no count limits it."""
        lengths = [self.generations] if self.generations else []
        if self.evaluations:
            later = max(self.evaluations // self.calls - self._config.alpha, 0)
            lengths.append(1 + later // self._config.lambda_)
        return min(lengths, default=None)

    def counts_reached(self, generations: int, evaluations: float | None = None) -> str | None:
        """The limit on generations or evaluations that forbids another generation, if any."""
        if self.generations and generations >= self.generations:
            return "generation limit"
        if (
            self.evaluations
            and evaluations is not None
            and evaluations + self._least_generation > self.evaluations
        ):
            return "evaluation budget"
        return None

    def reached(self, generations: int, evaluations: float, stagnant: int = 0) -> str | None:
        """Any limit that forbids another generation."""
        if limit := self.counts_reached(generations, evaluations) or self.stopped:
            return limit
        if self._stagnation and stagnant >= self._stagnation:
            return "stagnation"
        return "time limit" if self._is_time_up() else None

    def _is_time_up(self) -> bool:
        return bool(self._seconds and time.monotonic() - self._started >= self._seconds)

    def affordable(self, evaluations: float) -> float:
        """How many more designs the present generation may have."""
        if self.stopped or (self._cuts and self._is_time_up()):
            return 0
        return (self.evaluations - evaluations) // self.calls if self.evaluations else math.inf
