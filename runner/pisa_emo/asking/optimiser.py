"""`Optimiser`: ask for designs, and tell their results."""

import os
import reprlib
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from pisa_emo.asking.ask_tell_run import AskTellRun, OptimiserSettings
from pisa_emo.store.result import Result
from pisa_models.designs import Design, split_case
from pisa_models.history.log import Evaluation
from pisa_models.history.rows import ReportedResult
from pisa_models.problem.goals import as_answer, as_number
from pisa_support.errors import InputError, describe, suggest
from pisa_support.text.settings import as_settings


class Optimiser:
    """A run whose evaluations you make yourself, in any order and at any later time.

    `problem` needs no model. `evaluations` is the budget, 100 for a new run unless given. With
    `out` the run is stored, and any process can open that folder again: the budget may then be
    raised, the problem edited, and one that came from a file left out. `selector` is "auto" or
    one of ours, and the other arguments are as for `run`.
    """

    def __init__(
        self,
        problem: object = None,
        *,
        evaluations: int | None = None,
        seed: int | None = None,
        out: str | os.PathLike[str] | None = None,
        selector: str | None = None,
        alpha: int | None = None,
        mu: int | None = None,
        lambda_: int | None = None,
        selector_options: Mapping[str, object] | None = None,
        variator_options: Mapping[str, object] | None = None,
    ) -> None:
        options = {"evaluations": evaluations, "seed": seed, "alpha": alpha, "mu": mu}
        given = OptimiserSettings(
            problem,
            selector,
            as_settings(options | {"lambda": lambda_}, "Optimiser()"),
            as_settings(selector_options or {}, "selector_options"),
            as_settings(variator_options or {}, "variator_options"),
        )
        self._run = AskTellRun(None if out is None else Path(out), given)
        self._run.store()

    def ask(self, count: int = 1, *, fix: Mapping[str, Any] | None = None) -> list[Design]:
        """New designs, as dicts of variables; fewer or none once the budget is used up.

        `fix` gives some variables one value, for these designs only. With cases or fidelities,
        each dict is one call, and holds their values too.
        """
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"ask for 1 design or more, not {count!r}")
        return list(map(self._arguments, self._run.ask(int(count), _as_dict(fix or {}, "fix"))))

    def _arguments(self, call: Evaluation) -> Design:
        return call.design | self._run.problem.model.values_of(call.setup)

    @property
    def pending(self) -> list[Design]:
        """The designs that were asked for and still lack results, oldest first."""
        return list(map(self._arguments, self._run.pending()))

    def tell(
        self,
        design: Mapping[str, Any],
        outputs: Mapping[str, Any] | Sequence[float] | float | BaseException | None,
        *,
        correct: bool = False,
    ) -> None:
        """A design's outputs: by name, or the objectives and then the constraints in order.

        None or an exception tells a failure. Outputs that are left out may be told later, and
        `NAME_se` gives a standard error. The design may be one that was never asked for. Telling
        the same again changes nothing; another result for it needs `correct`, unless the problem is
        noisy.
        """
        variables, setups = self._run.problem.split(_as_dict(design, "a design"))
        told = ReportedResult(variables, {}, setups=setups)
        if outputs is None or isinstance(outputs, BaseException):
            told = told._replace(error="told as failed" if outputs is None else describe(outputs))
        else:
            told = told._replace(outputs=self._named(outputs))
        self._run.tell(lambda telling: telling.add(told), correct)

    def cancel(self, design: Mapping[str, Any]) -> None:
        """Give up a pending design, or withdraw a design's last result. Its budget is freed."""
        variables, setups = self._run.problem.split(_as_dict(design, "a design"))
        told = ReportedResult(variables, {}, is_cancelled=True, setups=setups)
        self._run.tell(lambda telling: telling.add(told), True)

    def _named(self, outputs: Any) -> dict[str, Any]:
        goals = self._run.problem.goals
        if not hasattr(outputs, "keys"):
            is_many = hasattr(outputs, "__iter__") and not isinstance(outputs, str)
            values = list(outputs) if is_many else [outputs]
            if len(values) != len(goals.reported):
                expected = ", ".join(goals.reported)
                raise InputError(f"{len(values)} values were told; expected {expected}")
            outputs = zip(goals.reported, values, strict=True)
        named = as_answer(dict(outputs))
        known = {*goals.names, *goals.reported, *goals.error_names, *self._run.history.reported}
        known |= {*goals.outputs, *(split_case(name, goals.cases)[0] for name in known)}
        strange = [
            name for name in named if name not in known and as_number(named[name]) is not None
        ]
        bare = {split_case(name, goals.cases)[0] for name in named}
        lacking = [name for name in goals.reported if name not in bare]
        # With some outputs left for later, a strange name is more likely a slip than an extra.
        if lacking and (strange or not named) and not goals.violation(named):
            remedy = suggest(lacking[0], strange) if strange else "give it, or tell a failure"
            raise InputError(f"there is no value for '{lacking[0]}'; {remedy}")
        return named

    def result(self) -> Result:
        """The best of everything told so far. This also brings the folder's tables up to date."""
        return self._run.result()


def _as_dict(given: Any, what: str) -> dict[str, Any]:
    """A row of pandas is no Mapping, but will do."""
    if not hasattr(given, "keys"):
        raise InputError(f"{what} is one dict of variables, not {reprlib.repr(given)}")
    return dict(given)
