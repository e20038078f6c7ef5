"""A Python function as the evaluator."""

import copy
import inspect
import sys
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pisa_models.designs import ByPosition, Design
from pisa_models.problem.noise import Noise
from pisa_models.problem.space import DesignArray
from pisa_models.workers.pool import Failure
from pisa_protocol.roles import Ints
from pisa_support.errors import InputError


class Function:
    """Calls the function in the way that its signature asks for, and names what it returns."""

    def __init__(
        self,
        function: Callable[..., Any],
        variables: list[str],
        outputs: list[str],
        noisy: bool = False,
        vectors: Sequence[str] = (),
    ) -> None:
        if not callable(function):
            raise InputError(f"the evaluator must be a function or a Command, not {function!r}")
        self._function: Callable[..., Any] | None = function
        self._variables, self._outputs, self._noisy = variables, outputs, noisy
        self._vectors = vectors
        self._noise: Noise | None = None
        self.takes_seed = "seed" not in variables and _asks_for_seed(function)
        seed = {"seed": 0} if self.takes_seed else {}
        self._by_keyword = _accepts(function, **dict.fromkeys(variables), **seed)
        if not self._by_keyword and not _accepts(function, None, **seed):
            raise InputError(
                f"the function must take the variables ({', '.join(variables)}) by name, or "
                "one dict"
            )
        #: How it gets the variables: by "names", in a "dict", or by "positions".
        self.takes = "names" if self._by_keyword else getattr(function, "takes", "dict")

    @property
    def is_attached(self) -> bool:
        """Whether the function itself is in this process."""
        return self._function is not None

    @property
    def function(self) -> Callable[..., Any]:
        """The user's own."""
        assert self._function is not None
        return self._function

    @property
    def noise(self) -> Noise:
        """The random generators that it may draw from."""
        self._noise = self._noise or Noise(self.function if self._noisy else None)
        return self._noise

    def attached(self, function: Callable[..., Any] | None) -> Self:
        """A copy with the function as this process has loaded it."""
        twin = copy.copy(self)
        twin._function, twin._noise = function, None
        return twin

    def detached(self) -> Self:
        """A copy without the function, which its file can give again."""
        return self.attached(None)

    def __call__(self, design: Design, seed: int) -> dict[str, Any]:
        """One design's outputs."""
        self.noise.seed(seed)
        # A copy, since the log must show the design as it was asked for.
        own = dict(design)
        if list in map(type, own.values()):
            own = {name: v.copy() if type(v) is list else v for name, v in own.items()}
        for name in self._vectors:
            own[name] = None if own[name] is None else _column(own[name])
        return self._named(self._call(own, seed))

    def batch(self, designs: DesignArray, seeds: Ints, shared: Design) -> dict[str, NDArray[Any]]:
        """A column for each output of many designs, which have some further values in common."""
        self.noise.seed(int(seeds[0]))
        columns = map(_column, designs.T.tolist()) if designs.dtype == object else designs.T.copy()
        given = dict(zip(self._variables, columns, strict=False))
        given |= {name: _column([value] * len(designs)) for name, value in shared.items()}
        answer = self._call(given, seeds.copy())
        if isinstance(answer, np.ndarray):
            if answer.ndim == 2 and len(answer) != len(designs):
                raise Failure("the array must have a row for each design; transpose it")
            answer = answer.T if answer.ndim == 2 else [answer]
        named = self._named(answer)
        for name, given in named.items():
            column = named[name] = _unmasked(given)
            if column.ndim == 0 and name not in self._outputs:
                column = named[name] = np.repeat(column, len(designs))
            if column.ndim == 0 or len(column) != len(designs):
                raise Failure(
                    f"'{name}' must have one value for each of the {len(designs)} designs"
                )
        return named

    def _call(self, design: Design, seed: object) -> Any:
        more = {"seed": seed} if self.takes_seed else {}
        return (
            self.function(**design, **more) if self._by_keyword else self.function(design, **more)
        )

    def _named(self, answer: Any) -> dict[str, Any]:
        answer = answer._asdict() if hasattr(answer, "_asdict") else answer
        if hasattr(answer, "keys"):
            return dict(answer)
        if answer is None:
            raise Failure("the function returned nothing")
        values = list(answer) if np.iterable(answer) else [answer]
        if len(values) != len(self._outputs):
            raise Failure(
                f"the function returned {len(values)} values; expected {', '.join(self._outputs)}"
            )
        return ByPosition(zip(self._outputs, values, strict=True))


def _column(values: list[Any]) -> NDArray[Any]:
    """NumPy would turn the numbers among a choice's options into strings."""
    if None in values and any(isinstance(value, list) for value in values):
        return np.fromiter(values, object)
    column = np.array(values)
    return column if column.tolist() == values else np.array(values, object)


def _unmasked(column: Any) -> NDArray[Any]:
    if isinstance(column, np.ma.MaskedArray):
        column = np.where(column.mask, np.nan, column.data)
    return np.asarray(column)


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """Annotations stay text: they may name what was imported only for type checking."""
    if sys.version_info >= (3, 14):
        import annotationlib

        return inspect.signature(function, annotation_format=annotationlib.Format.STRING)
    return inspect.signature(function)


def _accepts(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> bool:
    try:
        _signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    except ValueError:
        return not keywords  # Compiled functions may have no signature.
    return True


def _asks_for_seed(function: Callable[..., Any]) -> bool:
    """A parameter such as `seed=42` is the model's own choice, and stays so."""
    try:
        parameters = _signature(function).parameters
    except (TypeError, ValueError):
        return False
    seed = parameters.get("seed")
    is_open = seed is not None and (seed.default is None or seed.default is seed.empty)
    return is_open and len(parameters) > 1
