"""Mixtures, and constraints on the variables alone. No design that breaks one is paid for.

Linear rules, as `linearity` finds them, and counts of parts above zero hold by construction. The
others are curved, and are checked.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pisa_models.designs import Design
from pisa_models.problem.arithmetic import on_arrays
from pisa_models.problem.expressions import Name, evaluate, names_in
from pisa_models.problem.goals import Goals, as_number, as_plain
from pisa_models.problem.linearity import (
    MOST_CONDITIONS,
    Condition,
    LinearLimit,
    affine,
    conditions_in,
    linear_limits,
)
from pisa_models.problem.mixtures import EXACT
from pisa_models.problem.polytope import Limits, Polytope
from pisa_models.problem.space import Space
from pisa_models.problem.variables import Binary, Choice, Integer, Real, Variable
from pisa_protocol.roles import Floats, Ints, Mask
from pisa_support.errors import EntryError
from pisa_support.text.phrases import listed
from pisa_support.text.writing import shown

# Classifying a rule costs the cube of its number of variables, and following it the square.
_MOST_LINEAR, _MOST_CURVED = 1000, 60
_NEWTON_STEPS, _DIFFERENCE, _INSET = 8, 1e-7, 1e-8
# An equality with no more room than its default is met exactly.
_NARROW = 2.001e-4
# Within this share of a limit, arrays may err where decimals do not: 0.1 + 0.2 - 0.3 is 0.
_DOUBTFUL = 1e-9


class _Rule(NamedTuple):
    """A formula's name, or a mixture's operation on its `variables`."""

    name: str
    variables: list[str]
    least: float
    most: float
    #: What a repair aims at, if not at the nearest limit.
    aim: float | None = None
    operation: str = ""


class _Classified(NamedTuple):
    polytope: Polytope
    curved: list[_Rule]
    #: The rule behind each of the polytope's limits.
    linear: list[_Rule]


class Rules:
    """`written` tells what a formula's value becomes on its way to the model.

    Where a method takes `fixed`, those are the genome's columns that must keep their values.
    """

    def __init__(self, space: Space, goals: Goals, written: Callable[[str, Any], Any]) -> None:
        self._space, self._goals, self._written = space, goals, written
        self._rules: list[_Rule] = []
        for name, (parts, total, most) in space.mixtures.items():
            room = EXACT * total
            self._rules.append(_Rule(name, parts, total - room, total + room, total, "sum"))
            self._rules += [_Rule(name, parts, -math.inf, most, None, "count")] if most else []
        for name, limits in goals.constraints.items():
            if name in goals.formulas.early:
                low = -math.inf if limits.min is None else limits.min
                high = math.inf if limits.max is None else limits.max
                is_narrow = limits.equals is not None and high - low <= _NARROW * limits.unit(high)
                leaves = goals.formulas.leaves([name])
                self._rules.append(
                    _Rule(name, leaves, low, high, limits.equals if is_narrow else None)
                )

    def __bool__(self) -> bool:
        return bool(self._rules)

    def early_values(self, design: Design) -> dict[str, Any]:
        """What the formulas give before the model has run."""
        formulas = self._goals.formulas
        return dict(as_plain(formulas.compute(design, formulas.early, self._written)[0]))

    def refusal(self, design: Design) -> dict[str, Any] | None:
        """None if it breaks no rule; else the values that show it, unless it is no mixture."""
        if any(mixture.fault(design) for mixture in self._space.mixtures.values()):
            return {}
        values = self.early_values(design)
        return values if self._goals.violation(values) else None

    def allow(self, genomes: Floats) -> Mask:
        """`refusal` for many at once, but for the rounding of a command's formats."""
        fine, nearly = np.ones((2, len(genomes)), bool)
        for rule in self._rules:
            values = self._values(rule, genomes)
            is_inactive = np.isnan(values) & self._space.lacks(genomes, rule.variables)
            size = np.abs(values.clip(rule.least, rule.most))
            with np.errstate(invalid="ignore"):
                excess = np.fmax(rule.least - values, values - rule.most)
            fine &= is_inactive | (excess <= 1e-15 * size)
            nearly &= is_inactive | (excess <= _DOUBTFUL * np.where(size > 0, size, 1.0))
        if len(rows := np.flatnonzero(nearly & ~fine)):
            designs = self._space.named(self._space.decode(genomes[rows]))
            fine[rows] = [self.refusal(design) is None for design in designs]
        return np.asarray(fine)

    def require_possible(self) -> None:
        """Raise if the linear rules, the counts, the ranges and the steps leave no design."""
        for rule in self._rules:
            is_conditional = self._space.conditions.wanted.keys() & rule.variables
            if not (
                rule.operation or is_conditional or self._space.columns_of(rule.variables).size
            ):
                self._require_met(rule)
        if not self or not self._classified.linear:
            return
        polytope, _, linear = self._classified
        # Steps that miss a constraint's equality may still come within its tolerance, and a
        # format's steps are finer for small values.
        has_equality = any(rule.aim is not None and not rule.operation for rule in linear)
        by_format = np.array([isinstance(cell, Real) and not cell.step for cell in self._cells])
        polytope = replace(polytope, step=np.where(by_format | has_equality, 0.0, polytope.step))
        if not polytope.is_empty():
            return
        culprits = [rule for rule in self._rules if rule in linear]
        for spared in list(culprits):
            others = [rule for rule in culprits if rule is not spared]
            is_kept = np.array([rule in others for rule in linear])
            limits = Limits(*(part[is_kept] for part in polytope.limits))
            culprits = (
                others if others and replace(polytope, limits=limits).is_empty() else culprits
            )
        *others, last = culprits
        beside = f" together with {listed([repr(rule.name) for rule in others])}" if others else ""
        remedy = "change a limit or a range"
        if not replace(polytope, step=0 * polytope.step, counts=[]).is_empty():
            remedy = "change a limit or a step"
            if not replace(polytope, counts=[]).is_empty():
                remedy = "allow more parts above zero, or change a limit"
        raise EntryError(
            last.name,
            f"no design within the ranges can meet it{beside}; {remedy}",
            "mixtures" if last.operation else "constraints",
        )

    def _require_met(self, rule: _Rule) -> None:
        """For one that no free variable enters."""
        design = self._space.named(self._space.decode(self._space.bounds.lower[None]))[0]
        value = as_number(self.early_values(design).get(rule.name))
        if value is not None and not rule.least <= value <= rule.most:
            reason = f"it is {shown(value)} in every design; change the limit or a fixed value"
            raise EntryError(rule.name, reason, "constraints")

    def _values(self, rule: _Rule, genomes: Floats) -> Floats:
        known = self._space.arrays(genomes, rule.variables)
        if rule.operation:
            found = on_arrays(rule.operation, *known.values())
        else:
            found = self._goals.formulas.compute_arrays(known, [rule.name])[0]
        return np.broadcast_to(found[..., 0], len(genomes))

    # Classifying the rules

    @cached_property
    def _columns(self) -> Ints:
        """Those of a genome that any rule is about."""
        return self._space.columns_of(name for rule in self._rules for name in rule.variables)

    @cached_property
    def _cells(self) -> list[Variable]:
        return [self._space.cells[column] for column in self._columns]

    @cached_property
    def _is_movable(self) -> Mask:
        return np.array([isinstance(cell, Real | Integer | Binary) for cell in self._cells], bool)

    def _numbers(self, genomes: Floats) -> Floats:
        """The values of `_columns` in their own units."""
        return self._space.numbers(genomes, self._columns)

    @cached_property
    def _classified(self) -> _Classified:
        rng, (lower, upper, _, _) = np.random.default_rng(0), self._space.bounds
        rows, counts, curved = list[Floats](), list[tuple[Ints, int]](), list[_Rule]()
        linear = list[_Rule]()
        for rule in self._rules:
            own = np.flatnonzero(np.isin(self._columns, self._space.columns_of(rule.variables)))
            if not 0 < len(own) <= _MOST_LINEAR:
                curved.append(rule)
                continue
            # A third of the values lie on a bound, where a kink or a count would show.
            shares = rng.uniform(-0.35, 1.15, (3 * len(own) + 200, len(lower))).clip(0.0, 1.0)
            genomes = lower + shares * (upper - lower)
            numbers, values = self._numbers(genomes)[:, own], self._values(rule, genomes)
            if self._space.lacks(genomes, rule.variables).any() or np.isnan(numbers).any():
                curved.append(rule)
            elif found := self._linear_limits(rule, genomes, numbers, values):
                linear += [rule] * len(found)
                for coefficients, least, most in found:
                    rows.append(np.append(np.zeros(len(self._columns)), [least, most]))
                    rows[-1][own] = coefficients
            elif (fit := affine(numbers > 0, values)) is not None and _is_count(rule, fit):
                counts.append((own[fit[1:] == 1], math.floor(rule.most - fit[0] + 1e-9)))
            else:
                curved.append(rule)
        table = np.reshape(rows, (len(rows), len(self._columns) + 2))
        low, high, step = np.reshape(list(map(_grid, self._cells)), (-1, 3)).T
        limits = Limits(table[:, :-2], table[:, -2], table[:, -1])
        return _Classified(Polytope(low, high, step, limits, counts), curved, linear)

    def _linear_limits(
        self, rule: _Rule, genomes: Floats, numbers: Floats, values: Floats
    ) -> list[LinearLimit]:
        """Of each condition in the rule, or else of the whole; none unless all are linear."""
        ends = (rule.least, rule.most) if rule.aim is None else (rule.aim, rule.aim)
        if not (rule.operation or numbers.shape[1] > _MOST_CURVED or np.isnan(values).any()):
            whole = Condition(Name(rule.name), *ends)
            parts = conditions_in(whole, self._goals.formulas.expressions)
            if parts != [whole] and (found := self._limits_of(parts, rule, genomes, numbers)):
                return found
        return linear_limits(numbers, values, *ends)

    def _limits_of(
        self, conditions: list[Condition], rule: _Rule, genomes: Floats, numbers: Floats
    ) -> list[LinearLimit]:
        formulas, found = self._goals.formulas, list[LinearLimit]()
        known = formulas.data | self._space.arrays(genomes, rule.variables)
        for node, least, most in conditions:
            names = [name for name in names_in(node) if name in formulas.expressions]
            known |= zip(names, formulas.compute_arrays(known, names), strict=True)
            with np.errstate(all="ignore"):
                elements = on_arrays("positive", evaluate(node, known, on_arrays))
            for element in np.broadcast_to(elements, (len(genomes), elements.shape[-1])).T:
                # The 0 in `max(x - 1, 0)` limits nothing.
                if not names_in(node) and least <= element[0] <= most:
                    continue
                limits = linear_limits(numbers, element, least, most)
                if not limits or len(found := found + limits) > MOST_CONDITIONS:
                    return []
        return found

    def holds_by_construction(self, name: str) -> bool:
        """Whether a constraint needs no search."""
        rules = [rule for rule in self._rules if rule.name == name and not rule.operation]
        return bool(rules) and rules[0] not in self._classified.curved

    # Making designs that keep them

    def _held(self, fixed: Mapping[int, float]) -> Mask:
        return np.asarray(~self._is_movable | np.isin(self._columns, list(fixed)))

    def _with(self, genomes: Floats, numbers: Floats, before: Floats) -> Floats:
        """Genomes with new values, where those differ from the ones before."""
        genomes = genomes.copy()
        for place in np.flatnonzero((is_new := numbers != before).any(axis=0) & self._is_movable):
            rows, column = is_new[:, place], self._columns[place]
            genomes[rows, column] = self._cells[place].place_many(numbers[rows, place])
        return genomes

    def spread(
        self, genomes: Floats, fixed: Mapping[int, float], rng: np.random.Generator
    ) -> Floats:
        """Random genomes, moved so that they lie evenly within the linear rules."""
        (polytope, curved, _), held = self._classified, self._held(fixed)
        if len(polytope.limits.rows) or polytope.counts:
            numbers = np.nan_to_num(self._numbers(genomes))
            is_ruled = np.asarray(polytope.limits.rows.any(axis=0))
            for columns, _ in polytope.counts:
                is_ruled[columns] = True
            drawn = polytope.draw(numbers, held | ~is_ruled, rng)
            genomes = self._with(genomes, polytope.tidied(drawn), numbers)
        conditional = self._space.conditions.wanted.keys()
        if any(rule.aim is not None and conditional & rule.variables for rule in curved):
            # Else chance would find only the designs to which that equality does not apply.
            return self._follow_curves(genomes.copy(), held, rng)
        return genomes

    def repair(
        self,
        genomes: Floats,
        fixed: Mapping[int, float],
        rng: np.random.Generator,
        curved: bool = False,
    ) -> Floats:
        """The nearest genomes within the linear rules, and the `curved` too, as far as found."""
        polytope, held = self._classified.polytope, self._held(fixed)
        before = np.nan_to_num(self._numbers(genomes))
        numbers, broken = before.copy(), ~polytope.holds(before)
        if broken.any():
            numbers[broken] = polytope.nearest(before[broken], held, rng)
        genomes = self._with(genomes, polytope.tidied(numbers), before)
        return self._follow_curves(genomes, held, rng) if curved else genomes

    def _follow_curves(self, genomes: Floats, held: Mask, rng: np.random.Generator) -> Floats:
        """Newton's method in the real variables: a curved rule is taken as linear at each point."""
        polytope, rules, _ = self._classified
        held = held | (polytope.step > 0) & self._space.bounds.whole[self._columns]
        if not rules or not 0 < np.count_nonzero(~held) <= _MOST_CURVED:
            return genomes
        rows = np.arange(len(genomes))
        for _ in range(_NEWTON_STEPS):
            if not len(rows := rows[~self.allow(genomes[rows])]):
                break
            before = np.nan_to_num(self._numbers(genomes[rows]))
            is_held = np.tile(held, (len(rows), 1))
            for columns, _ in polytope.counts:
                is_held[:, columns] |= before[:, columns] == 0
            tangents = self._tangents(genomes[rows], before, np.flatnonzero(~held))
            found = polytope.nearest(polytope.within(before, is_held, tangents), is_held, rng)
            genomes[rows] = self._with(genomes[rows], found, before)
            rows = rows[(found != before).any(axis=1)]
        return genomes

    def _tangents(self, genomes: Floats, numbers: Floats, free: Ints) -> Limits:
        polytope, rules, _ = self._classified
        lower, upper = (end[self._columns[free]] for end in self._space.bounds[:2])
        middle, places = (lower + upper) / 2, np.arange(len(free))
        nearby = np.repeat(genomes[:, None], len(free) + 1, axis=1)
        inwards = np.where(genomes[:, self._columns[free]] < middle, 1, -1) * (upper - lower)
        nearby[:, places + 1, self._columns[free]] += _DIFFERENCE * inwards
        flat = nearby.reshape(-1, genomes.shape[1])
        moved = self._numbers(flat).reshape(*nearby.shape[:2], -1)[:, places + 1, free]
        slopes = np.zeros((len(genomes), len(rules), numbers.shape[1]))
        least, most = np.full((2, *slopes.shape[:2]), [[[-np.inf]], [[np.inf]]])
        for place, rule in enumerate(rules):
            values = self._values(rule, flat).reshape(nearby.shape[:2])
            with np.errstate(all="ignore"):
                own = (values[:, 1:] - values[:, :1]) / (moved - numbers[:, free])
                known = np.flatnonzero(np.isfinite(own).all(axis=1))
            slopes[known[:, None], place, free] = own[known]
            offset = (slopes[known, place] * numbers[known]).sum(axis=1) - values[known, 0]
            inset = _INSET * np.abs(slopes[known, place]) @ (polytope.high - polytope.low)
            inset = np.minimum(inset, (rule.most - rule.least) / 2)
            low, high = (
                (rule.least + inset, rule.most - inset) if rule.aim is None else [rule.aim] * 2
            )
            least[known, place], most[known, place] = low + offset, high + offset
        return Limits(slopes, least, most)

    def margins(self, genomes: Floats) -> tuple[Floats, Floats]:
        """Columns that must not be negative, and columns that must be zero."""
        above, zero = [np.ones(len(genomes))], [np.zeros(len(genomes))]
        for rule in self._rules:
            values = self._values(rule, genomes)
            if rule.aim is not None:
                zero.append((values - rule.aim) / (abs(rule.aim) or 1.0))
            else:
                ends = ((rule.least, -1), (rule.most, 1))
                above += [s * (e - values) / (abs(e) or 1.0) for e, s in ends if math.isfinite(e)]
        return np.nan_to_num(np.array(above).T, nan=1.0), np.nan_to_num(np.array(zero).T)

    def parts(self) -> Ints:
        """The columns that share a total, as in a mixture."""
        if not self:
            return self._columns
        rows, least, most = self._classified.polytope.limits
        is_total = (least == most) & ((rows >= 0).all(axis=1) | (rows <= 0).all(axis=1))
        return np.asarray(self._columns[rows[is_total].any(axis=0) & self._is_movable])

    def absent(self, genome: Floats) -> Mask:
        """The columns that are zero, and that a count may forbid to rise."""
        absent = np.zeros(len(genome), bool)
        for own, _ in self._classified.polytope.counts if self else ():
            absent[self._columns[own]] = self._numbers(genome[None])[0, own] == 0
        return absent


def _grid(cell: Variable) -> tuple[float, float, float]:
    """Its least and greatest value, and its step."""
    if isinstance(cell, Real | Integer):
        return cell.at(0.0), cell.at(1.0), cell.resolution()
    if isinstance(cell, Choice) and str not in map(type, cell.options):
        return float(min(cell.options)), float(max(cell.options)), 0.0
    return 0.0, 1.0, float(isinstance(cell, Binary))


def _is_count(rule: _Rule, fit: Floats) -> bool:
    return bool(np.isin(fit[1:], (0, 1)).all() and fit[0] <= rule.most < math.inf)
