"""The parts of a cell's faces through which a well gets its water.

A weak well lets some of its cell's inflow pass on sideways. It takes the water that comes nearest:
that which enters a core around the well, as high as the cell and just wide enough to hold the rest.
All positions are local, along z, y and x.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gwxr._jit import kernel
from gwxr.particles.pollock import NO_FACE, carried, way_out
from gwxr.results.flow_field import HIGH, LOW

POINTS = 12  # along each edge of a core's face, to sum its inflow
HALVINGS = 20


class Core(NamedTuple):
    """A square in the cell's plan; by default the whole cell."""

    south: float = 0.0
    west: float = 0.0
    size: float = 1.0


def core_of_well(faces: np.ndarray, rate: float, y: float, x: float) -> Core:
    """Return the core of a well that takes `rate` from a cell with these flows on (axis, side)."""
    inward = faces * [1, -1]
    passing = np.maximum(-inward[1:], 0).sum()
    if passing == 0:
        return Core()
    wanted = max(np.maximum(inward, 0).sum() - passing, rate)

    def of_size(size: float) -> Core:
        south, west = np.clip(np.array([y, x]) - size / 2, 0, 1 - size)
        return Core(south, west, size)

    small, large = 0.0, 1.0
    for _ in range(HALVINGS):
        size = (small + large) / 2
        enough = _intake(-faces[None], *of_size(size)) >= wanted
        small, large = (small, size) if enough else (size, large)
    return of_size(large)


@kernel
def entrances(against: np.ndarray, local: np.ndarray) -> np.ndarray:
    """Return where the water at each place came into its cell, given the reversed flows there."""
    entered = local.copy()
    for one, (z, y, x) in enumerate(local):
        flushes, face = way_out(against, one, z, y, x)
        if face != NO_FACE:
            entered[one, 0], entered[one, 1], entered[one, 2] = carried(
                against, one, z, y, x, flushes, face
            )
    return entered


@kernel
def _intake(against: np.ndarray, south: float, west: float, size: float) -> float:
    """The flow into a cell that is bound for its core, before the cell's sinks have thinned it."""
    corner, extent, at = (0.0, south, west), (1.0, size, size), np.empty(3)
    thinning = (against[0, :, HIGH] - against[0, :, LOW]).sum()
    total = 0.0
    for face in range(6):
        axis, side = divmod(face, 2)
        first, second = (axis + 1) % 3, (axis + 2) % 3
        at[axis] = corner[axis] + side * extent[axis]
        flow = against[0, axis, LOW] * (1 - at[axis]) + against[0, axis, HIGH] * at[axis]
        inflow = flow * (2 * side - 1) * extent[first] * extent[second] / POINTS**2
        for point in range(POINTS**2 if inflow > 0 else 0):
            at[first] = corner[first] + (point // POINTS + 0.5) / POINTS * extent[first]
            at[second] = corner[second] + (point % POINTS + 0.5) / POINTS * extent[second]
            flushes, way = way_out(against, 0, at[0], at[1], at[2])
            if way != NO_FACE:
                total += inflow * math.exp(thinning * flushes)
    return total
