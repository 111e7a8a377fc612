"""The conductance of faces: two half cells and a face resistance, in series."""

from __future__ import annotations

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.linear.stencil import AFTER, BEFORE

# Slabs of about this many cells keep the temporaries in the processor's cache.
SLAB = 50_000


def conductances(aquifer: Aquifer) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the conductances across z, y and x at full thickness; 0 on closed faces."""
    across_y, across_x = np.zeros(aquifer.shape), np.zeros(aquifer.shape)
    depth = max(1, SLAB // aquifer.plan.area.size)
    for axis, across in ((1, across_y), (2, across_x)):
        if is_open(aquifer, axis):
            sides = Sides(aquifer, axis)
            for first in range(0, aquifer.shape[0], depth):
                layers = slice(first, first + depth)
                across[layers][BEFORE[axis]] = sides.conductance(aquifer.thickness[layers], layers)
    return _vertical(aquifer), across_y, across_x


def is_open(aquifer: Aquifer, axis: int) -> bool:
    """Whether there are any faces across an axis."""
    return aquifer.shape[axis] > 1 and not (axis == 1 and aquifer.plan.axial)


class Sides:
    """The inner side faces across one axis."""

    def __init__(self, aquifer: Aquifer, axis: int) -> None:
        self._before, self._after = BEFORE[axis], AFTER[axis]
        self._k, self._resistance = aquifer.conductivity[axis], aquifer.resistance[axis]
        self._halves = aquifer.plan.half_resistances(axis)
        self._width = aquifer.plan.face_width(axis)

    def resistances(
        self, thickness: np.ndarray, layers: slice
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | float]:
        """The half cells before and after each face, and the face itself; not finite if closed."""
        with np.errstate(all="ignore"):
            per_cell = 1 / (self._k[layers] * thickness)
            own: np.ndarray | float = 0.0
            if self._resistance is not None:
                area = self._width * (thickness[self._before] + thickness[self._after]) / 2
                own = self._resistance[layers][self._before] / area
            first, second = self._halves
            return first * per_cell[self._before], second * per_cell[self._after], own

    def conductance(self, thickness: np.ndarray, layers: slice) -> np.ndarray:
        total, after, own = self.resistances(thickness, layers)
        with np.errstate(all="ignore"):
            total += after
            if self._resistance is not None:
                total += own
            return inverse(total)


def inverse(resistance: np.ndarray) -> np.ndarray:
    """Invert in place. NaN, from the inputs of an inactive cell, closes the face."""
    return np.fmax(np.reciprocal(resistance, out=resistance), 0.0, out=resistance)


def _vertical(aquifer: Aquifer) -> np.ndarray:
    """Across pinched cells, the resistance between two active ones is spread over every face."""
    layers = aquifer.shape[0]
    across = np.zeros(aquifer.shape)
    pinched, extra = aquifer.pinched, aquifer.resistance[0]
    faces = np.ones(aquifer.shape[1:])
    with np.errstate(all="ignore"):
        above = _half_cell(aquifer, 0)
        for layer in range(1, layers):
            half = _half_cell(aquifer, layer)
            if extra is not None:
                above += np.fmax(extra[layer], 0.0)
            np.multiply(inverse(above + half), aquifer.plan.area, out=across[layer - 1])
            if pinched is not None:
                across[layer - 1] *= faces
                faces = np.where(pinched[layer], faces + 1, 1.0)
                half = np.where(pinched[layer], above, half)
            above = half
    if pinched is not None:
        for layer in range(layers - 1, 0, -1):
            np.copyto(across[layer - 1], across[layer], where=pinched[layer])
    return across


def _half_cell(aquifer: Aquifer, layer: int) -> np.ndarray:
    half = aquifer.thickness[layer] / aquifer.conductivity[0][layer]
    half *= 0.5
    np.copyto(half, np.inf, where=~aquifer.active[layer])
    return half
