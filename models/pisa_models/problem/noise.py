"""The random generators that a Python model draws from, seeded anew for each evaluation."""

import contextlib
import functools
import inspect
import random
import types
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

_Generator = np.random.Generator | np.random.RandomState | random.Random


def _held_by(model: Any, depth: int = 4) -> Iterator[object]:
    """The generators within a model's easy reach, in an order that is the same in every process."""
    held = dict(getattr(model, "__dict__", {}))
    if isinstance(model, functools.partial):
        held |= {
            "func": model.func,
            **model.keywords,
            **{str(k): v for k, v in enumerate(model.args)},
        }
    elif isinstance(model, types.MethodType):
        held |= {"self": model.__self__, "func": model.__func__}
    elif isinstance(model, types.FunctionType):
        held |= {f"default {k}": value for k, value in enumerate(model.__defaults__ or ())}
        held |= model.__kwdefaults__ or {}
        with contextlib.suppress(ValueError):  # A cell is still empty.
            held |= inspect.getclosurevars(model).nonlocals
        held |= {n: model.__globals__[n] for n in _names(model.__code__) if n in model.__globals__}
    else:
        methods = vars(type(model)).items()
        held |= {name: v for name, v in methods if isinstance(v, types.FunctionType)}
    for _, value in sorted(held.items(), key=lambda item: str(item[0])):
        if isinstance(value, _Generator):
            yield value
        elif depth and not isinstance(value, types.ModuleType | type):
            yield from _held_by(value, depth - 1)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _names(inner)


def _state(generator: Any) -> Callable[[], None]:
    """A function that puts a generator back as it is now."""
    if isinstance(generator, np.random.Generator):
        return partial(setattr, generator.bit_generator, "state", generator.bit_generator.state)
    if hasattr(generator, "get_state"):
        return partial(generator.set_state, generator.get_state())
    return partial(generator.setstate, generator.getstate())


class Noise:
    """`random`, `np.random`, and the generators that a noisy model keeps between evaluations.

    Left alone, the latter would give every worker the same numbers.
    """

    def __init__(self, noisy_model: object) -> None:
        held = _held_by(noisy_model) if noisy_model is not None else ()
        own = {id(value): value for value in held if not isinstance(value, random.SystemRandom)}
        self._own: list[Any] = list(own.values())

    def seed(self, seed: int) -> None:
        """Before an evaluation."""
        random.seed(seed)
        np.random.seed(seed)
        for place, generator in enumerate(self._own, 1):
            if isinstance(generator, np.random.Generator):
                bits: Any = generator.bit_generator
                bits.state = type(bits)([seed, place]).state
            else:
                generator.seed(
                    place << 32 | seed if isinstance(generator, random.Random) else [seed, place]
                )

    @contextlib.contextmanager
    def kept(self) -> Iterator[None]:
        """Leave the generators of the calling program as they were."""
        with contextlib.ExitStack() as stack:
            for generator in (random, np.random, *self._own):
                stack.callback(_state(generator))
            yield
