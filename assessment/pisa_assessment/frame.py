"""The one scale on which all runs of a problem are scored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import moocore
import numpy as np

from pisa_assessment import indicators
from pisa_assessment.runs import Run
from pisa_protocol.roles import Floats
from pisa_support.errors import InputError

_MARGIN = 1.1
BOUNDS = ("auto", "all", "reference")
# Bounds this many times wider than the reference set leave good fronts all but equal.
_STRETCH = 3.0


def _front(costs: Floats) -> Floats:
    return costs[moocore.is_nondominated(costs)] if len(costs) else costs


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
        return _front(self.scale(points))


def aligned(runs: Sequence[Run]) -> list[Run]:
    """The runs of one problem with names filled in, and columns in the same order."""
    result: list[Run] = []
    for run in runs:
        points = np.asarray(run.points, float)
        if points.ndim != 2 or not np.isfinite(points).all():
            raise InputError(f"{run.algorithm}: the points must be rows of finite numbers")
        dim = points.shape[1]
        names = list(run.names) or [f"f{number + 1}" for number in range(dim)]
        maximise, first = list(run.maximise) or [False] * dim, result[0] if result else None
        own, theirs = ([name.lower() for name in n] for n in (names, first.names if first else ()))
        if first and sorted(own) == sorted(theirs) and len(set(own)) == dim and not run.history:
            order = [own.index(name) for name in theirs]
            points, names, maximise = (
                points[:, order],
                list(first.names),
                [maximise[k] for k in order],
            )
        if first and maximise != first.maximise:
            raise InputError(
                f"{first.algorithm} has the objectives "
                f"{_describe(first.names, first.maximise)}, but "
                f"{run.algorithm} has {_describe(names, maximise)}; make them agree with "
                "--objectives and --maximise"
            )
        result.append(replace(run, points=points, names=names, maximise=maximise))
    return result


def _describe(names: Sequence[str], maximise: Sequence[bool]) -> str:
    return ", ".join(
        f"{name} ({'max' if up else 'min'})" for name, up in zip(names, maximise, strict=True)
    )


def make_frame(runs: Sequence[Run], reference_point: Sequence[float] | None, bounds: str) -> Frame:
    """Bounds that take in every run's front and the true one, or only the reference set."""
    sign = np.where(runs[0].maximise, -1.0, 1.0)
    known = next((run.true_front for run in runs if run.true_front is not None), None)
    fronts = [_front(run.points * sign) for run in runs]
    found = np.concatenate(fronts)
    if not len(found):
        raise InputError(
            f"no run on {runs[0].problem} found a feasible point, so there is nothing to compare"
        )
    reference = _front(found if known is None else known * sign)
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
        bounds == "auto" and is_stretched and any(run.algorithm not in outside for run in runs)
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
    )
    if reference_point is not None:
        if len(reference_point) not in (1, len(sign)):
            raise InputError(f"the reference point needs {len(sign)} values for {runs[0].problem}")
        corner = frame.scale(np.array(reference_point, float))
        if (corner <= 0).any():
            raise InputError(
                "the reference point must be worse than the best value in every objective"
            )
    return replace(frame, corner=corner, reference=frame.scale(reference * sign))


@dataclass(frozen=True)
class Indicator:
    """A unary indicator on a frame."""

    title: str
    measure: Callable[[Floats, Frame], float]
    higher_is_better: bool = False

    def score(self, front: Floats, frame: Frame) -> float:
        """Of a scaled front; an empty one gets the worst score there is."""
        if len(front):
            return self.measure(front, frame)
        return 0.0 if self.higher_is_better else np.inf


def _spread(front: Floats, frame: Frame) -> float:
    measure = indicators.spread if front.shape[1] == 2 else indicators.general_spread
    return measure(front, frame.reference)


INDICATORS = {
    "hypervolume": Indicator("hypervolume", lambda p, f: indicators.hypervolume(p, f.corner), True),
    "epsilon": Indicator("additive ε", lambda p, f: indicators.epsilon_additive(p, f.reference)),
    # On [1, 2], since a ratio needs positive values.
    "epsilon-mult": Indicator(
        "multiplicative ε",
        lambda p, f: indicators.epsilon_multiplicative(np.maximum(p + 1, 1e-9), f.reference + 1),
    ),
    "igd+": Indicator("IGD+", lambda p, f: indicators.igd_plus(p, f.reference)),
    "igd": Indicator("IGD", lambda p, f: indicators.igd(p, f.reference)),
    "gd": Indicator("GD", lambda p, f: indicators.gd(p, f.reference)),
    "r2": Indicator("R2", lambda p, f: indicators.r2(np.maximum(p, 0), np.zeros(p.shape[1]))),
    "spread": Indicator("spread", _spread),
}
