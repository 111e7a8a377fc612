"""Pollock's method in one cell, in local coordinates that run from 0 to 1.

The flow along each axis is linear between the cell's two faces. Time is counted in `flushes`:
time divided by the cell's capacity (pore volume times retardation). A path so counted does not
depend on the cell's size or shape, which is why the same formulas serve boxes, rings (whose local
coordinate is linear in r²) and cells that hold no water at all.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gwxr._jit import kernel

NO_FACE, TOP, AXIS = -1, 1, 4  # a face is numbered 2 * axis + side, with the axes z, y, x


class Cells(NamedTuple):
    """What kernels know of the flat cells during one step; see `FlowField`.

    Attributes
    ----------
    open_top
        The cells whose top face carries a boundary, and so leads out of the model.
    """

    faces: np.ndarray
    capacity: np.ndarray
    base: np.ndarray
    thickness: np.ndarray
    open_top: np.ndarray
    y_edges: np.ndarray
    x_edges: np.ndarray
    axial: bool


@kernel
def flushes_to_leave(low: float, high: float, at: float) -> tuple[float, int]:
    """Return how long it takes to reach a face along one axis, and that face's side."""
    flow = low * (1 - at) + high * at
    if flow > 0 and high > 0:
        distance, there, side = 1 - at, high, 1
    elif flow < 0 and low < 0:
        distance, there, side = -at, low, 0
    else:
        return math.inf, 0
    change = (high - low) * distance / flow
    if abs(change) < 1e-3:
        return distance / flow * (1 - change * (1 / 2 - change * (1 / 3 - change / 4))), side
    return math.log(there / flow) / (high - low), side


@kernel
def moved(low: float, high: float, at: float, flushes: float) -> float:
    """Return the local coordinate after a time. It is held between the faces."""
    flow = low * (1 - at) + high * at
    if flow == 0:
        return at
    growth = (high - low) * flushes
    if abs(growth) < 1e-3:
        at += flow * flushes * (1 + growth * (1 / 2 + growth * (1 / 6 + growth / 24)))
    else:
        at += flow * (math.exp(growth) - 1) / (high - low)
    return min(max(at, 0.0), 1.0)


@kernel(inline="always")
def way_out(faces: np.ndarray, cell: int, z: float, y: float, x: float) -> tuple[float, int]:
    """Return the flushes until a particle leaves its cell, and the face; infinity if never."""
    least, face = math.inf, NO_FACE
    for axis, at in enumerate((z, y, x)):
        flushes, side = flushes_to_leave(faces[cell, axis, 0], faces[cell, axis, 1], at)
        if flushes < least:
            least, face = flushes, 2 * axis + side
    return least, face


@kernel(inline="always")
def carried(
    faces: np.ndarray, cell: int, z: float, y: float, x: float, flushes: float, face: int
) -> tuple[float, float, float]:
    """Return the local position after a time, at which the particle is on `face`, if any."""
    axis, side = face // 2, float(face % 2)
    return (
        side if axis == 0 else moved(faces[cell, 0, 0], faces[cell, 0, 1], z, flushes),
        side if axis == 1 else moved(faces[cell, 1, 0], faces[cell, 1, 1], y, flushes),
        side if axis == 2 else moved(faces[cell, 2, 0], faces[cell, 2, 1], x, flushes),
    )


@kernel
def crossed(
    cell: int, z: float, y: float, x: float, face: int, rows: int, columns: int
) -> tuple[int, float, float, float]:
    """Return the cell behind a face, and the same place seen from there."""
    way = 2 * (face % 2) - 1
    if face < 2:
        return cell - way * rows * columns, 1 - z, y, x
    if face < 4:
        return cell + way * columns, z, 1 - y, x
    return cell + way, z, y, 1 - x


@kernel(inline="always")
def position(cells: Any, cell: int, z: float, y: float, x: float) -> tuple[float, float, float]:
    """Return the model's x, y and z of a local position."""
    columns = cells.x_edges.size - 1
    row, column = cell // columns % (cells.y_edges.size - 1), cell % columns
    west, east = cells.x_edges[column], cells.x_edges[column + 1]
    south, north = cells.y_edges[row], cells.y_edges[row + 1]
    return (
        math.sqrt(west**2 * (1 - x) + east**2 * x) if cells.axial else west + (east - west) * x,
        south + (north - south) * y,
        cells.base[cell] + cells.thickness[cell] * z,
    )


@kernel
def positions(cells: Any, cell: np.ndarray, local: np.ndarray) -> np.ndarray:
    """Return the x, y and z of many particles, a row each."""
    places = np.empty((cell.size, 3))
    for one in range(cell.size):
        places[one, 0], places[one, 1], places[one, 2] = position(
            cells, cell[one], local[one, 0], local[one, 1], local[one, 2]
        )
    return places
