"""How a model's costs go onto the wire."""

import numpy as np

from pisa_protocol.encoding import LARGEST, encode
from pisa_protocol.roles import Floats


class WireValues:
    """The offsets and the unit of MO-CMA-ES's penalty are fixed by the first costs that come."""

    def __init__(self, maximise: dict[str, bool], offset: list[float] | None) -> None:
        self._maximise = maximise
        self._is_chosen, self._offset = offset is None, np.array(offset or 0.0)
        self._spread: Floats | None = None
        self._below_offset = np.zeros(len(maximise), bool)

    def __call__(self, costs: Floats, violation: Floats, penalty: Floats) -> Floats:
        known = np.isfinite(violation) & ~np.isnan(costs).any(axis=1)
        if self._spread is None and known.any():
            self._spread = self._learn(costs[known])
        costs = np.where(known[:, None], costs, 0.0) + self._offset
        if self._spread is not None:
            costs += penalty[:, None] * self._spread
        self._below_offset |= (costs[violation == 0] < 0).any(axis=0)
        return encode(np.minimum(costs, LARGEST * 0.99), violation)

    def _learn(self, costs: Floats) -> Floats:
        if self._is_chosen:
            # A power of two, with room for the objective to improve sixteenfold.
            reach = np.ldexp(16.0, np.frexp(np.abs(costs).max(axis=0))[1])
            self._offset = np.where(
                (costs.min(axis=0) < 0) | list(self._maximise.values()), reach, 0.0
            )
        spread = np.ptp(costs, axis=0)
        return np.where(spread > 0, spread, 1.0)

    def notes(self) -> list[str]:
        """Where a chosen offset was too small."""
        return [
            f"'{name}' improved past its offset, where the selector saw the right order but no "
            "distances; set a larger one with -v offset=… and run again"
            for name, below in zip(self._maximise, self._below_offset, strict=True)
            if below and self._is_chosen
        ]
