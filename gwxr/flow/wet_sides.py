"""The conductance of side faces under a water table, in each formulation.

Arrays are flat, over the faces of the layers that can hold the table. `before` and `after` are the
saturations of the two cells, and `drop` is the fall of the head from the one to the other.
"""

from __future__ import annotations

import numpy as np

from gwxr.flow.aquifer import Aquifer, WaterTable
from gwxr.flow.conductance import Sides, inverse
from gwxr.linear.stencil import AFTER, BEFORE

Array = np.ndarray


class Upstream:
    """The "newton" formulation: the full conductance, times the saturation upstream."""

    def __init__(self, full: Array) -> None:
        self._full = full

    def conductance(self, before: Array, after: Array, drop: Array) -> Array:
        wet = np.where(drop < 0, after, before)
        wet *= self._full
        return wet

    def slopes(self, before: Array, after: Array, drop: Array, wet: Array) -> tuple[Array, Array]:
        """Return the derivatives of the flow to the two saturations."""
        flow = self._full * drop
        return np.maximum(flow, 0.0), np.minimum(flow, 0.0)


class InSeries:
    """The "standard" formulation: the wet parts of two half cells, and of the face between them."""

    def __init__(self, aquifer: Aquifer, table: WaterTable, axis: int, step: int) -> None:
        thickness = aquifer.thickness[table.layers]

        def flat(inner: Array | float, outer: float) -> Array:
            faces = np.full(thickness.shape, outer)
            faces[BEFORE[axis]] = inner
            return faces.ravel()[:-step]

        first, second, own = Sides(aquifer, axis).resistances(thickness, table.layers)
        self._halves = flat(first, np.inf), flat(second, np.inf)
        self._own = None
        if aquifer.resistance[axis] is not None:
            with np.errstate(invalid="ignore"):
                share = thickness[BEFORE[axis]] / (thickness[BEFORE[axis]] + thickness[AFTER[axis]])
            self._own, self._share = flat(own, 0.0), flat(share, 0.5)

    @np.errstate(all="ignore")
    def conductance(self, before: Array, after: Array, drop: Array) -> Array:
        total = self._halves[0] / before + self._halves[1] / after
        if self._own is not None:
            total += self._own / self._wet_area(before, after)
        return inverse(total)

    @np.errstate(all="ignore")
    def slopes(self, before: Array, after: Array, drop: Array, wet: Array) -> tuple[Array, Array]:
        """Return the derivatives of the flow to the two saturations."""
        first, second = self._halves[0] / before**2, self._halves[1] / after**2
        if self._own is not None:
            own = self._own / self._wet_area(before, after) ** 2
            first += own * self._share
            second += own * (1 - self._share)
        scale, is_open = wet * wet * drop, wet > 0
        return np.where(is_open, scale * first, 0.0), np.where(is_open, scale * second, 0.0)

    def _wet_area(self, before: Array, after: Array) -> Array:
        """The saturated share of the face."""
        return self._share * before + (1 - self._share) * after
