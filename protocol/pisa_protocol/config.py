"""The four numbers that both halves share: the cfg file."""

from collections.abc import Iterable
from typing import NamedTuple

from pisa_support.errors import InputError
from pisa_support.parameters import Options, declared, integer, resolve
from pisa_support.text.settings import Setting

MAX_POPULATION = 1_000_000
MAX_OBJECTIVES = 255
MAX_WIRE_VALUES = 10_000_000


class Sizes(Options):
    """The keys of the cfg file, in the order that the original programs demand."""

    alpha = integer("alpha", None, "size of the initial population", 1, MAX_POPULATION)
    mu = integer("mu", None, "parents per generation", 1, MAX_POPULATION)
    lambda_ = integer("lambda", None, "offspring per generation", 1, MAX_POPULATION)
    dim = integer("dim", None, "number of objectives", 1, MAX_OBJECTIVES)


PARAMETERS = declared(Sizes)


class Config(NamedTuple):
    """Initial population, parents, offspring, objectives."""

    alpha: int
    mu: int
    lambda_: int
    dim: int

    def as_dict(self) -> dict[str, int]:
        """By the keys of the cfg file."""
        return {parameter.name: value for parameter, value in zip(PARAMETERS, self, strict=True)}

    def checked(self, source: object) -> "Config":
        """Itself, if its files would not be too large."""
        if max(self.alpha, self.lambda_) * self.dim > MAX_WIRE_VALUES:
            raise InputError(
                f"{source}: population times dim exceeds the limit of {MAX_WIRE_VALUES}; lower one"
            )
        return self


def make_config(settings: Iterable[Setting], source: object) -> Config:
    """A checked configuration; all four keys must be given."""
    values = resolve(PARAMETERS, settings)
    for key, value in values.items():
        if value is None:
            raise InputError(f"{source}: '{key}' is missing; add a line such as '{key} 2'")
    return Config(*values.values()).checked(source)
