"""The ε-archives of Laumanns, Thiele, Deb and Zitzler (2002), with uniform mating."""

import numpy as np

from pisa_protocol.config import Config
from pisa_protocol.encoding import DECODE
from pisa_protocol.roles import Floats
from pisa_selectors.parts.box_sizing import BistartArchive, FittedArchive, GrowingArchive
from pisa_selectors.parts.boxes import Grid, update_approximate, update_pareto
from pisa_selectors.parts.pool import PoolSelector, Survivors, selector_module
from pisa_support.errors import InputError
from pisa_support.parameters import Values, choice, integer, per_objective, reals, switch


class Epsilon(PoolSelector):
    epsilon = reals(
        "epsilon", "resolution; none sizes the boxes to hold at most alpha points", 0, above=True
    )
    kind = choice("kind", "additive", "absolute or relative ε", ("additive", "multiplicative"))
    algorithm = choice(
        "algorithm",
        "pareto",
        "ε-Pareto set (Algorithm 3) or ε-approximate set (Algorithm 2)",
        ("pareto", "approximate"),
    )
    sizing = choice(
        "sizing",
        "fit",
        "without epsilon: refit to the front, only ever grow ε, or grow and then restart once",
        ("fit", "grow", "bistart"),
    )
    bistart_after = integer("bistart_after", 125, "generation at which sizing bistart restarts", 1)
    spacing = switch("spacing", False, "use only odd boxes, so that points differ by at least ε")
    lower = reals("lower", "refuse points whose value on the wire is below this")
    upper = reals("upper", "refuse points whose value on the wire is above this")
    wire_offset = reals(
        "wire_offset",
        "multiplicative: what the variator adds on the wire, to be taken off; pisa run sets it",
    )

    sees_infeasible = False

    def __init__(self, config: Config, values: Values) -> None:
        super().__init__(config, values)
        self._update = update_pareto if self.algorithm == "pareto" else update_approximate
        multiplicative = self.kind == "multiplicative"
        epsilon = per_objective(values, Epsilon.epsilon, config.dim)
        self._lower = np.array(per_objective(values, Epsilon.lower, config.dim) or -np.inf)
        self._upper = np.array(per_objective(values, Epsilon.upper, config.dim) or np.inf)
        if (self._lower > self._upper).any():
            raise InputError("'lower' is above 'upper'; swap them")
        if epsilon and self.sizing != "fit":
            raise InputError("'sizing' chooses ε itself; remove it or 'epsilon'")
        if self.spacing and not (epsilon and self._update is update_pareto):
            raise InputError("'spacing' needs fixed boxes; set 'epsilon', with algorithm pareto")
        offset = per_objective(values, Epsilon.wire_offset, config.dim) if multiplicative else None
        self._offset = np.array(offset or 0.0)
        self._grid = None
        if epsilon:
            self._grid = Grid(
                np.log1p(epsilon) if multiplicative else np.array(epsilon), multiplicative
            )
        archive = self._update, multiplicative, config.alpha
        self._sized: FittedArchive | GrowingArchive = FittedArchive(*archive)
        if self.sizing == "grow":
            self._sized = GrowingArchive(*archive)
        elif self.sizing == "bistart":
            self._sized = BistartArchive(*archive, self.bistart_after)

    @classmethod
    def lacks_offset(cls, values: Values) -> bool:
        """Whether these values need to know where zero is, and do not say."""
        return cls.kind.get(values) == "multiplicative" and not cls.wire_offset.get(values)

    @classmethod
    def cautions(cls, values: Values) -> list[str]:
        if DECODE.get(values) or not (cls.lower.get(values) or cls.upper.get(values)):
            return []
        return [
            "'lower' and 'upper' apply to the values on the wire, where some problems are "
            "shifted or turned round; see docs/selectors.md"
        ]

    def violations(self, points: Floats) -> Floats | None:
        """Sections 6.2 and 6.3 refuse points; until one is accepted, the nearest lead the way."""
        refused = np.maximum(np.maximum(self._lower - points, points - self._upper), 0).sum(axis=1)
        if self._grid is not None and self.spacing:
            in_even_box = (self._grid.box(points - self._offset) % 2 == 0).any(axis=1)
            refused = np.maximum(refused, in_even_box * np.finfo(float).tiny)
        infeasible = super().violations(points)
        return np.asarray(refused if infeasible is None else np.maximum(refused, infeasible))

    def survive(self, points: Floats, old: int) -> Survivors:
        members, candidates = np.arange(old), np.arange(old, len(points))
        points = points - self._offset
        if self._grid is None:
            return Survivors(self._sized.take(points, members, candidates))
        return Survivors(self._update(points, members, candidates, self._grid))


SELECTOR = selector_module(
    "epsilon",
    "an ε-archive: converges without ever losing ground, at a resolution you choose",
    Epsilon,
)
