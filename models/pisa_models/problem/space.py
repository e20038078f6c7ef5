"""The designs that there are, and the genomes that stand for them."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pisa_models.designs import Design
from pisa_models.problem.goals import as_plain
from pisa_models.problem.mixtures import EXACT, WEIGHED, Mixture
from pisa_models.problem.variables import Permutation, Real, Variable, Vector
from pisa_protocol.config import Config
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.errors import EntryError, InputError, suggest
from pisa_support.parameters import Values
from pisa_variators.operators.base import Box, Columns, Genomes, Variation
from pisa_variators.operators.mixed import MixedVariation
from pisa_variators.operators.variations import VARIATION, real_variation

#: A row a design and a column a variable: floats if all are reals, else Python objects.
DesignArray = NDArray[Any]
_MOST_CASES = 1000


class Space:
    """The variables, laid side by side in a genome, and the mixtures that they form."""

    def __init__(self, variables: Mapping[str, Variable], mixtures: Mapping[str, Mixture]) -> None:
        self.variables, self.mixtures, self.conditions = variables, mixtures, Conditions(variables)
        self.slices: dict[str, slice] = {}
        start = 0
        for name, variable in variables.items():
            self.slices[name] = slice(start, start := start + variable.width)
        columns = [column for variable in variables.values() for column in variable.columns()]
        self.bounds = Columns(*map(np.array, zip(*columns, strict=True)))
        #: For each column, its variable or its vector's element.
        self.cells: list[Variable] = [
            cell for kind in variables.values() for cell in kind.cells() for _ in range(cell.width)
        ]
        self._is_real = all(isinstance(v, Real) and v.is_plain for v in variables.values())

    @property
    def has_permutations(self) -> bool:
        """A surrogate cannot model those."""
        return any(isinstance(kind, Permutation) for kind in self.variables.values())

    def decode(self, genomes: Genomes) -> DesignArray:
        """The designs that genomes stand for."""
        if self._is_real:
            return np.minimum(np.maximum(genomes, self.bounds.lower), self.bounds.upper)
        parts = [(name, self.variables[name].decode, part) for name, part in self.slices.items()]
        designs = (
            self.conditions.apply({name: decode(row[part]) for name, decode, part in parts})
            for row in genomes.tolist()
        )
        cells = np.fromiter((value for design in designs for value in design.values()), object)
        return cells.reshape(len(genomes), len(parts))

    def columns_of(self, names: Iterable[str]) -> Ints:
        """Some variables' places in a genome."""
        chosen = np.zeros(len(self.cells), bool)
        for name in names:
            chosen[self.slices[name]] = True
        return np.flatnonzero(chosen)

    def arrays(
        self, genomes: Floats, names: Iterable[str], is_exact: bool = False
    ) -> dict[str, NDArray[Any]]:
        """Some variables' values, a row a genome; NaN where they are inactive.

        Unless `is_exact`, they are the nearest that the variables can take.
        """
        arrays = {}
        for name in names:
            kind, columns = self.variables[name], genomes[:, self.slices[name]]
            arrays[name] = kind.decode_exactly(columns) if is_exact else kind.decode_many(columns)
            if name in self.conditions.wanted:
                arrays[name] = np.where(self.lacks(genomes, [name])[:, None], np.nan, arrays[name])
        return arrays

    def numbers(self, genomes: Floats, columns: Ints) -> Floats:
        """The values that some columns stand for; NaN for texts and permutations."""
        numbers = np.full((len(genomes), len(columns)), np.nan)
        for _, alike in itertools.groupby(enumerate(columns), lambda pair: id(self.cells[pair[1]])):
            places, own = map(list, zip(*alike, strict=True))
            if (cell := self.cells[own[0]]).width == 1:
                found = cell.decode_many(genomes[:, own].reshape(-1, 1))
                if found.dtype == float:
                    numbers[:, places] = found.reshape(len(genomes), len(own))
        return numbers

    def lacks(self, genomes: Floats, names: Iterable[str]) -> Mask:
        """In which genomes one of some variables is inactive."""
        lacking = np.zeros(len(genomes), bool)
        for name in names:
            for switch, values in self.conditions.wanted.get(name, {}).items():
                found = self.arrays(genomes, [switch])[switch]
                lacking |= ~np.isin(found[:, 0].astype(object), np.array(values, object))
        return lacking

    def without_inactive(self, genomes: Floats) -> Floats:
        """With each inactive variable where `place` puts it, so that equal designs are equal."""
        genomes = genomes.copy()
        for name in self.conditions.wanted:
            kind = self.variables[name]
            genomes[self.lacks(genomes, [name]), self.slices[name]] = kind.place(kind.at(0.5))
        return genomes

    def named(self, designs: DesignArray) -> list[Design]:
        """Each row as a dict."""
        return [dict(zip(self.variables, row, strict=True)) for row in designs.tolist()]

    def _columns(self, design: Design, convert: Callable[[Variable, Any], list[float]]) -> Any:
        return [
            column
            for name, kind in self.variables.items()
            for column in convert(
                kind, design[name] if self.conditions.applies(name, design) else kind.at(0.5)
            )
        ]

    def place(self, design: Design) -> list[float] | None:
        """A design's genome, which may lie beyond the bounds; None if, say, its option is gone."""
        try:
            return list(self._columns(design, lambda kind, value: kind.place(value)))
        except ValueError:
            return None

    def misfit(self, design: Design) -> str:
        """Why `place` gives None for a design."""
        for name, kind in self.variables.items():
            try:
                if self.conditions.applies(name, design):
                    kind.place(design[name])
            except ValueError as remedy:
                why = remedy if kind.width else f"it is fixed at {kind.at(0.5)}"
                return f"'{name}' cannot be {design[name]}; {why}"
        return ""

    def holds(self, design: Design, *, between_steps: bool = False) -> bool:
        """Whether a design from elsewhere is one of these."""
        if design != self.conditions.apply({**design}) or (genome := self.place(design)) is None:
            return False
        if any(
            m.fault(design, WEIGHED if between_steps else EXACT) for m in self.mixtures.values()
        ):
            return False
        if between_steps:
            return bool(((self.bounds.lower <= genome) & (genome <= self.bounds.upper)).all())
        try:
            self._columns(design, lambda kind, value: kind.encode(value))
        except ValueError:
            return False
        return True

    def read(self, given: Mapping[str, Any]) -> Design:
        """A caller's design, with its values as the log holds them. It may lie outside."""
        design: Design = {}
        for name, variable in self.variables.items():
            value = as_plain(given.get(name))
            if not self.conditions.applies(name, design):
                if value is not None:
                    raise InputError(f"'{name}' applies only when {self.conditions.text(name)}")
                design[name] = None
            elif value is None and variable.width:
                others = given.keys() - self.variables.keys()
                remedy = suggest(name, others) if others else "give it a value"
                raise InputError(f"the design lacks '{name}'; {remedy}")
            else:
                try:
                    found = variable.at(0.5) if value is None else variable.read(value)
                except (ValueError, TypeError) as remedy:
                    raise InputError(f"'{name}' cannot be {value!r}; {remedy}") from None
                design[name] = variable.settled(found)
        return design

    def changed(self, design: Design, given: Mapping[str, Any]) -> Design:
        """With some values as a person gives them. They may lie outside, or between steps."""
        values = dict(design)
        for name, value in given.items():
            whole, index = re.fullmatch(r"(.*?)(?:\[([0-9]+)\])?", name, re.DOTALL).groups()  # type: ignore[union-attr]
            whole, index = (name, None) if name in self.variables else (whole, index)
            if whole not in self.variables:
                raise InputError(f"there is no variable '{name}'; {suggest(name, self.variables)}")
            kind = self.variables[whole]
            try:
                if index is not None:
                    if not (isinstance(kind, Vector) and int(index) < len(values[whole] or ())):
                        raise ValueError("there is no such element; those of a vector count from 0")
                    kind, values[whole] = kind.cells()[int(index)], list(values[whole])
                found = kind.parse(value) if isinstance(value, str) else kind.read(as_plain(value))
            except (ValueError, TypeError) as remedy:
                raise InputError(f"'{name}' cannot be '{value}'; {remedy}") from None
            if index is None:
                values[whole] = found
            else:
                values[whole][int(index)] = found
        # What a changed choice switches off goes by itself.
        named = {name: values[name] for name in given if name in values}
        return self.read(self.conditions.apply(values) | named)

    def typed(self, given: Mapping[str, Any]) -> Design:
        """Some variables' values as a person gives them, which must lie inside."""
        values: Design = {}
        for name, value in given.items():
            if name not in self.variables:
                raise InputError(f"there is no variable '{name}'; {suggest(name, self.variables)}")
            kind = self.variables[name]
            try:
                found = kind.parse(value) if isinstance(value, str) else as_plain(value)
                values[name] = kind.decode(kind.encode(found))
            except (ValueError, TypeError) as remedy:
                raise InputError(f"'{name}' cannot be '{value}'; {remedy}") from None
        return values

    def fixed_columns(self, given: Mapping[str, Any]) -> dict[int, float]:
        """By their place in a genome, the columns that some variables' values fix."""
        for name in (values := self.typed(given)):
            if not self.conditions.applies(name, values):
                when = self.conditions.text(name)
                raise InputError(f"'{name}' applies only when {when}; fix that too")
        return self.columns_for(values)

    def columns_for(self, values: Design) -> dict[int, float]:
        """The same, for values that have been checked."""
        return {
            place: column
            for name, value in values.items()
            for place, column in enumerate(
                self.variables[name].encode(value), self.slices[name].start
            )
        }

    def variation(self, config: Config, values: Values) -> Variation:
        """Operators that suit these variables."""
        lower, upper, whole, unordered = self.bounds
        if not whole.any():
            return real_variation(config, values, Box(lower, upper, relative=True))
        permutations = [
            self.slices[name]
            for name, variable in self.variables.items()
            if isinstance(variable, Permutation)
        ]
        if VARIATION.get(values) == VARIATION.default:
            box = Box(lower, upper, relative=True)
            return MixedVariation(config, values, box, whole, unordered, permutations)
        # The others work on reals, which `decode` rounds. Half a unit gives the ends equal room.
        box = Box(lower - whole / 2, upper + whole / 2, relative=True)
        variation = real_variation(config, values, box)
        variation.columns = None if permutations else self.bounds
        return variation


class Conditions:
    """The variables' `when`, checked."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        #: For each conditional variable, the values of others under which it applies.
        self.wanted: dict[str, dict[str, list[Any]]] = {}
        self._variables, earlier = variables, dict[str, Variable]()
        for name, variable in variables.items():
            if variable.when is not None:
                try:
                    self.wanted[name] = _checked(variable.when, earlier, variables)
                except ValueError as error:
                    raise EntryError(name, error, "variables") from None
            earlier[name] = variable

    def applies(self, name: str, design: Design) -> bool:
        """Whether a variable is active, given those before it."""
        return all(design.get(n) in values for n, values in self.wanted.get(name, {}).items())

    def apply(self, design: Design) -> Design:
        """The same design, with its inactive variables set to None."""
        for name in self.wanted:
            if not self.applies(name, design):
                design[name] = None
        return design

    def text(self, name: str) -> str:
        """When a variable applies, in words."""
        wanted = self.wanted[name].items()
        return " and ".join(f"{n} is {' or '.join(map(str, values))}" for n, values in wanted)

    def count_designs(self) -> float:
        """How many differ in their active variables; more, if very many variables switch others."""
        sizes = {name: float(variable.size()) for name, variable in self._variables.items()}
        switches: dict[str, list[Any]] = {}
        for name, values in (pair for wanted in self.wanted.values() for pair in wanted.items()):
            switches[name] = list(dict.fromkeys([*switches.get(name, []), *values]))
        if math.prod(len(values) + 1 for values in switches.values()) > _MOST_CASES:
            return math.prod(sizes.values())
        # All the values of a switch that no condition names are one case, None.
        cases: list[tuple[Design, float]] = [({}, 1.0)]
        for name, size in sizes.items():
            named = switches.get(name, [])
            ways = [*((value, 1.0) for value in named), (None, size - len(named))]
            cases = [
                (case | {name: value} if named else case, count * times)
                for case, count in cases
                for value, times in (ways if self.applies(name, case) else [(None, 1.0)])
                if times
            ]
        return sum(count for _, count in cases)


def _checked(
    when: object, earlier: Mapping[str, Variable], variables: Mapping[str, Variable]
) -> dict[str, list[Any]]:
    if not isinstance(when, Mapping):
        raise ValueError('write when = { kind = "ribbed" }, or give a list of such values')
    wanted = {}
    for name, given in when.items():
        if name not in variables:
            raise ValueError(f"when names no variable '{name}'; {suggest(str(name), variables)}")
        if name not in earlier:
            raise ValueError(f"it depends on '{name}', so list it after that")
        other = earlier[name]
        if isinstance(other, Vector | Permutation) or other.size() == float("inf"):
            raise ValueError(f"when needs a choice, a binary or an integer, and '{name}' is none")
        values = list(given) if isinstance(given, list | tuple | range) else [given]
        if not values:
            raise ValueError(f"when lists no value of '{name}'; name one")
        try:
            wanted[name] = [other.decode(other.encode(value)) for value in values]
        except ValueError as remedy:
            raise ValueError(f"'{name}' is never {given!r}; {remedy}") from None
    return wanted
