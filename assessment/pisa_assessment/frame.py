"""The one scale on which all runs of a problem are scored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pisa_assessment import indicators
from pisa_assessment.directions import matching, objective_place
from pisa_assessment.runs import Moment, Run
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError
from pisa_support.text.numerals import UNIT
from pisa_variators.tracking import front_of

_MARGIN = 1.1
BOUNDS = ("auto", "all", "reference", "none")
# Bounds this many times wider than the reference set leave good fronts all but equal.
_STRETCH = 3.0
# Each of these amounts of work takes some seconds. By objectives: the power of a front's size with
# which its exact hypervolume grows, and the most that these may add up to.
_EXACT_WORK = {4: (2, 2e10), 5: (2, 4e8), 6: (3, 2e10)}
_MOST_RAY_STEPS, _LEAST_RAYS = 8_000_000_000, 1 << 13
_MOST_DISTANCES, _LEAST_SAMPLE = 10_000_000, 1000
_SAME_UNIT = {"€": "EUR", "$": "USD", "£": "GBP", "sec": "s", "lbs": "lb", "L": "l"}


@dataclass(frozen=True)
class Frame:
    """Scaled values are minimised, with 0 at the best bound and 1 at the worst."""

    names: list[str]
    maximise: list[bool]
    best: Floats
    worst: Floats
    #: Scaled: the hypervolume's reference point, and the set that distances are measured to.
    corner: Floats
    reference: Floats
    #: Whether the reference is the true front, and not just the best that the runs found.
    is_true: bool
    #: Whether the worst bounds are the reference set's, so that fronts may lie beyond them.
    is_narrow: bool
    #: Set where exact scores would take too long: the hypervolume's number of rays, and the size
    #: of the sample that stands in for the reference set.
    rays: int | None = None
    sample_size: int | None = None
    #: Whether the indicators that have units measure in the objectives' own.
    is_unscaled: bool = False

    @cached_property
    def widths(self) -> Floats:
        """What a scaled unit is in each objective's own."""
        return np.abs(self._unit)

    @cached_property
    def in_own_units(self) -> "Frame":
        """With its references in natural lengths, for fronts that are multiplied by `widths`."""
        return replace(
            self, corner=self.corner * self.widths, reference=self.reference * self.widths
        )

    @property
    def reference_point(self) -> Floats:
        """The corner in natural values, without the noise that scaling leaves around 0."""
        point = self.natural(self.corner)
        return np.where(np.abs(point) < 1e-12 * np.abs(self.best), 0.0, point)

    @cached_property
    def extremes(self) -> Floats:
        """Of the reference set."""
        return indicators.extremes(self.reference)

    @cached_property
    def targets(self) -> Floats:
        """The reference set, or its extremes and an even sample of it."""
        if self.sample_size is None:
            return self.reference
        ordered = self.reference[np.lexsort(self.reference.T)]
        sample = indicators.scattered(ordered)[: self.sample_size]
        return np.unique(np.concatenate([sample, self.extremes]), axis=0)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.reference)

    def distance(self, front: Floats) -> float:
        """The mean distance from a scaled front's points to the whole reference set."""
        return float(self._tree.query(front)[0].mean())

    @property
    def _unit(self) -> Floats:
        return np.where(
            self.worst != self.best, self.worst - self.best, np.where(self.maximise, -1.0, 1.0)
        )

    def scale(self, points: Floats) -> Floats:
        """From natural values."""
        return (points - self.best) / self._unit

    def natural(self, scaled: Floats) -> Floats:
        """To natural values."""
        return self.best + scaled * self._unit

    def front(self, points: Floats) -> Floats:
        """The scaled nondominated part of a set."""
        return front_of(self.scale(points))


def aligned(runs: Sequence[Run]) -> list[Run]:
    """The runs of one problem with names filled in, and columns in the same order."""
    result: list[Run] = []
    for run in runs:
        points = np.asarray(run.points, float)
        if points.ndim != 2 or not np.isfinite(points).all():
            raise InputError(f"{run.algorithm}: the points must be rows of finite numbers")
        dim = points.shape[1]
        if dim > indicators.MOST_OBJECTIVES:
            raise InputError(
                f"{run.algorithm} has {dim} objectives, but at most {indicators.MOST_OBJECTIVES} "
                "can be compared; if some columns are not objectives, name the others with "
                "--objectives"
            )
        names = list(run.names) or [f"f{number + 1}" for number in range(dim)]
        maximise, first = list(run.maximise) or [False] * dim, result[0] if result else None
        run = replace(run, points=points, names=names, maximise=maximise)
        if first and len(first.names) == dim:
            run = _in_order(run, first)
            names, maximise = list(run.names), list(run.maximise)
        if first and maximise != first.maximise:
            raise InputError(
                f"{first.algorithm} has the objectives "
                f"{_describe(first.names, first.maximise)}, but "
                f"{run.algorithm} has {_describe(names, maximise)}; make them agree with "
                "--objectives and --maximise"
            )
        result.append(run)
    _check_units(result)
    return result


def _in_order(run: Run, first: Run) -> Run:
    """By name if the names are the same; else by position, unless a name contradicts it."""
    order = matching(run.names, first.names)
    if order is None:
        for place, name in enumerate(first.names):
            # f0, f1 beside f1, f2 only count differently.
            if objective_place(run.names, name) not in (None, place) and not name[-1:].isdigit():
                raise InputError(
                    f"{first.algorithm} has the objectives {', '.join(first.names)}, but "
                    f"{run.algorithm} has {', '.join(run.names)}; give them the same names"
                )
        return run
    return replace(
        run,
        points=run.points[:, order],
        names=list(first.names),
        maximise=[run.maximise[place] for place in order],
        units=[run.units[place] for place in order] if run.units else (),
        true_front=None if run.true_front is None else np.asarray(run.true_front)[:, order],
        history=[
            Moment(count, archive[:, order], None if found is None else found[:, order])
            for count, archive, found in run.history
        ],
    )


def _check_units(runs: Sequence[Run]) -> None:
    for place, name in enumerate(runs[0].names):
        units = {run.units[place]: run.algorithm for run in runs if run.units}
        known = {u: owner for u, owner in units.items() if UNIT.fullmatch(u) and u != "min"}
        if len({_SAME_UNIT.get(unit, unit) for unit in known}) > 1:
            given = " but ".join(f"in {unit} for {owner}" for unit, owner in known.items())
            raise InputError(f"'{name}' is {given}; convert them to one unit")


def _describe(names: Sequence[str], maximise: Sequence[bool]) -> str:
    return ", ".join(
        f"{name} ({'max' if up else 'min'})" for name, up in zip(names, maximise, strict=True)
    )


def make_frame(runs: Sequence[Run], reference_point: Sequence[float] | None, bounds: str) -> Frame:
    """Bounds that take in every run's front and the true one, or only the reference set."""
    sign = np.where(runs[0].maximise, -1.0, 1.0)
    known = next((run.true_front for run in runs if run.true_front is not None), None)
    fronts = [front_of(run.points * sign) for run in runs]
    found = np.concatenate(fronts)
    if not len(found):
        raise InputError(
            f"no run on {runs[0].problem} found a feasible point, so there is nothing to compare"
        )
    reference = front_of(found if known is None else known * sign)
    costs = np.concatenate([found, reference])
    best, worst, near = costs.min(axis=0), costs.max(axis=0), reference.max(axis=0)
    near = np.where(near > best, near, worst)
    # Narrow bounds are of use only if they leave every run of some algorithm a hypervolume.
    outside = {
        run.algorithm
        for run, front in zip(runs, fronts, strict=True)
        if not (front <= near).all(axis=1).any()
    }
    is_stretched = bool((worst - best > _STRETCH * (near - best)).any())
    is_narrow = bounds == "reference" or (
        bounds != "all" and is_stretched and any(run.algorithm not in outside for run in runs)
    )
    corner = np.full(len(sign), _MARGIN)
    frame = Frame(
        list(runs[0].names),
        list(runs[0].maximise),
        best * sign,
        (near if is_narrow else worst) * sign,
        corner,
        reference,
        known is not None,
        is_narrow,
        is_unscaled=bounds == "none",
    )
    if frame.is_unscaled and frame.is_true and reference_point is None:
        # From the true front alone, so that no run has a say in another's score.
        margin = (_MARGIN - 1) * np.ptp(reference, axis=0)
        beyond = np.where(margin > 0, reference.max(axis=0) + margin, frame.natural(corner) * sign)
        corner = frame.scale(beyond * sign)
    if reference_point is not None:
        if len(reference_point) not in (1, len(sign)):
            raise InputError(f"the reference point needs {len(sign)} values for {runs[0].problem}")
        corner = frame.scale(np.array(reference_point, float))
        if (corner <= 0).any():
            raise InputError(
                "the reference point must be worse than the best value in every objective, which "
                f"on {runs[0].problem} is ({', '.join(f'{value:.6g}' for value in frame.best)})"
            )
    sample_size = max(_MOST_DISTANCES // (len(runs) * len(sign) ** 2), _LEAST_SAMPLE)
    return replace(
        frame,
        corner=corner,
        reference=frame.scale(reference * sign),
        rays=_rays([len(front) for front in fronts], len(sign)),
        sample_size=sample_size if sample_size < len(reference) and not frame.is_unscaled else None,
    )


def _rays(sizes: Sequence[int], dim: int) -> int | None:
    """None if the exact hypervolumes are affordable."""
    power, most = _EXACT_WORK.get(dim, (0, np.inf))
    if dim <= indicators.EXACT_HYPERVOLUME_UP_TO and sum(n**power for n in sizes) <= most:
        return None
    return int(np.clip(_MOST_RAY_STEPS // (sum(sizes) * dim), _LEAST_RAYS, indicators.RAYS))


@dataclass(frozen=True)
class Indicator:
    """A unary indicator on a frame."""

    title: str
    measure: Callable[[Floats, Frame], float]
    higher_is_better: bool = False
    #: Whether it is a length or a volume, and so has a meaning without scaling.
    has_units: bool = True

    def score(self, front: Floats, frame: Frame) -> float:
        """Of a scaled front; an empty one gets the worst score there is."""
        if not len(front):
            return 0.0 if self.higher_is_better else np.inf
        if frame.is_unscaled and self.has_units:
            return self.measure(front * frame.widths, frame.in_own_units)
        return self.measure(front, frame)


def _spread(front: Floats, frame: Frame) -> float:
    measure = indicators.spread if front.shape[1] == 2 else indicators.general_spread
    return measure(front, frame.extremes)


INDICATORS = {
    "hypervolume": Indicator(
        "hypervolume", lambda p, f: indicators.hypervolume(p, f.corner, f.rays), True
    ),
    "epsilon": Indicator("additive ε", lambda p, f: indicators.epsilon_additive(p, f.targets)),
    # On [1, 2], since a ratio needs positive values.
    "epsilon-mult": Indicator(
        "multiplicative ε",
        lambda p, f: indicators.epsilon_multiplicative(np.maximum(p + 1, 1e-9), f.targets + 1),
        has_units=False,
    ),
    "igd+": Indicator("IGD+", lambda p, f: indicators.igd_plus(p, f.targets)),
    "igd": Indicator("IGD", lambda p, f: indicators.igd(p, f.targets)),
    "gd": Indicator("GD", lambda p, f: f.distance(p)),
    "r2": Indicator(
        "R2", lambda p, f: indicators.r2(np.maximum(p, 0), np.zeros(p.shape[1])), has_units=False
    ),
    "spread": Indicator("spread", _spread, has_units=False),
}
